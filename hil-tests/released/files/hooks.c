void hook_start(bool reset_by_watchdog) { (void)reset_by_watchdog; }
void hook_trouble(uint32_t what) { (void)what; }
int16_t hook_read_sensor(void) { return -1; }
uint32_t hook_read_step(void) { return 1u; }
void hook_write_alarms(uint8_t value) { (void)value; }
void hook_write_sum(int32_t value) { (void)value; }
