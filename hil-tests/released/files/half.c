uint8_t pure_half(uint8_t x)
{
    return x / 2u;
}
