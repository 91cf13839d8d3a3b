namespace HrtfPinn
{
    /// <summary>hrtf_axes: the frame that a model was exported in.</summary>
    internal enum Axes { Sofa, Unity, Unreal, Godot }

    internal static class AxesExtensions
    {
        /// <summary>Writes a vector of Unity's frame in these axes.</summary>
        public static void FromUnity(this Axes axes, float right, float up, float front, float[] to)
        {
            if (axes == Axes.Sofa || axes == Axes.Unreal)
            {
                to[0] = front;
                to[1] = axes == Axes.Sofa ? -right : right;
                to[2] = up;
            }
            else
            {
                to[0] = right;
                to[1] = up;
                to[2] = axes == Axes.Godot ? -front : front;
            }
        }
    }
}
