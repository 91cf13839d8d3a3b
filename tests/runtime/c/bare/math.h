float sqrtf(float), fabsf(float), sinf(float), cosf(float), expf(float), atan2f(float, float);
double floor(double);
