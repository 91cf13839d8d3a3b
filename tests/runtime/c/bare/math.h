float sqrtf(float), fabsf(float), sinf(float), cosf(float), atan2f(float, float);
double floor(double);
