using System;

namespace HrtfPinn
{
    /// <summary>A position for every block, from one for every frame of the game. The two do not
    /// keep step, so a source would otherwise stop and start, which roughens a tone.</summary>
    internal sealed class Glide
    {
        const double LagSeconds = 0.02, Arrived = 1e-5;
        public readonly float[] Position = new float[3];
        // A direction and a distance: a straight line would take a jump through the head.
        readonly double[] now = new double[4], goal = new double[4];

        public void Aim(float[] metres)
        {
            goal[3] = Length(metres[0], metres[1], metres[2]);
            for (int axis = 0; axis < 3; axis++)
                goal[axis] = goal[3] > 0 ? metres[axis] / goal[3] : 0;
        }

        /// <summary>Moves on by so long; by infinity, to the goal.</summary>
        public void Advance(double seconds)
        {
            double kept = Math.Exp(-seconds / LagSeconds);
            for (int i = 0; i < now.Length; i++)
            {
                double left = kept * (now[i] - goal[i]);
                now[i] = goal[i] + (Math.Abs(left) < Arrived ? 0 : left);
            }
            double length = Length(now[0], now[1], now[2]);
            for (int axis = 0; axis < 3; axis++)
                Position[axis] = length > 0 ? (float)(now[axis] / length * now[3]) : 0;
        }

        static double Length(double x, double y, double z) => Math.Sqrt(x * x + y * y + z * z);
    }
}
