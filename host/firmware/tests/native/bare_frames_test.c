/*
 * Frames with no header, in B of bare_frames.toml. The span of `wide` leaves 1 us between the last
 * frame of one period and the first send of the next.
 */
#include "network_stand_ins.h"

enum { WIDE = 0x100, MIDDLE = 0x101, TAGGED = 0x102, MOTOR = 0x200 };
/* What B reports: its values, and then their flags. */
enum { SPEED, X, Y, Z, W, SEEN, VALID_SPEED, VALID_X, VALID_Y, VALID_Z, VALID_W };

#define SKEW 1000
#define WCMTT 2249
#define SHORTEST_FRAME 120 /* of two bytes */
#define LATENCY 20         /* of the interrupt */

static uint32_t values[HF_MAX_VALUES];
static uint32_t flipped_bits;

uint32_t hf_input(size_t index, uint32_t sensed)
{
    return (void)index, (void)sensed, flipped_bits;
}

static void arrive(uint32_t id, int micros, uint8_t value)
{
    receive_at(MICROS(micros), (can_frame_t){id, id == WIDE ? 2 : 1, {value, (uint8_t)~value}});
}

static void end_period(uint32_t accepted, incident_kind_t incident)
{
    incident_log_t log;

    period++;
    assert(network_end_period().accepted == accepted);
    process_observe(values);
    incident_take_all(&log);
    assert(incident == 0 ? log.count == 0 : log.count == 1 && log.first[0].kind == incident);
    process_begin_period();
}

static bool wide_is(uint8_t value, bool is_valid)
{
    return values[X] == value && values[Y] == (uint8_t)~value && values[VALID_X] == is_valid &&
           values[VALID_Y] == is_valid;
}

static void ignores_frames_until_it_has_joined(void)
{
    arrive(WIDE, 500, 9);
    join_at(0);
    end_period(0, 0);

    network_forget();
    arrive(WIDE, 500, 9);
    join_at(250);
    process_begin_period();
    end_period(0, 0);
    assert(values[X] == 0 && !values[VALID_X]);
}

/* Every extreme of the send, the wire, the clocks and the interrupt, across the wrap of the tag. */
static void takes_each_frame_in_its_own_period(void)
{
    const int sent_at[] = {0, 1000, 4000, 5750};
    uint8_t value = 0;

    for (unsigned extreme = 0; extreme < 32u; extreme++) {
        const int ends = sent_at[extreme % 4u] + (extreme & 4u ? WCMTT : SHORTEST_FRAME) +
                         (extreme & 8u ? SKEW : -SKEW) + (extreme & 16u ? LATENCY : 0);
        value++;
        if (ends < 0) {
            arrive(WIDE, 10000 + ends, value);
            network_deliver(39);
        }
        end_period(0, 0);
        assert(!values[VALID_X]);
        if (ends >= 0) {
            arrive(WIDE, ends, value);
        }
        end_period(1, 0);
        assert(wide_is(value, true));
    }

    arrive(WIDE, 5750 + WCMTT + SKEW, 1);
    arrive(WIDE, 10000 - SKEW + SHORTEST_FRAME, 2);
    end_period(1, 0);
    assert(wide_is(1, true));
    end_period(1, 0);
    assert(wide_is(2, true));
}

/* The period has ended by the clock, but the task has yet to tell the clock or the network. */
static void keeps_a_frame_that_comes_while_the_period_ends(void)
{
    arrive(WIDE, 10010, 3);
    end_period(0, 0);
    end_period(1, 0);
    assert(wide_is(3, true));

    period++;
    arrive(WIDE, 20, 4);
    period--;
    end_period(0, 0);
    end_period(1, 0);
    assert(wide_is(4, true));
}

static void reports_a_late_frame(void)
{
    /* The first send's frame is due at tick 17, and the second's cannot end before 3 ms. */
    network_deliver(16);
    arrive(WIDE, 2900, 5);
    network_deliver(17);
    arrive(WIDE, 2950, 9);
    end_period(1, INCIDENT_LATE_FRAME);
    assert(wide_is(5, true));

    network_deliver(35);
    arrive(WIDE, 8800, 6);
    network_deliver(36);
    arrive(WIDE, 9010, 9);
    end_period(1, INCIDENT_LATE_FRAME);
    assert(wide_is(6, true));

    arrive(MIDDLE, 9990, 7); /* no action has missed it */
    end_period(1, 0);
    arrive(MIDDLE, 10, 7); /* its period has ended, so it is no repeat either */
    end_period(0, INCIDENT_LATE_FRAME);
    assert(values[Z] == 7 && !values[VALID_Z]);

    arrive(WIDE, 20500, 9); /* the task is two periods behind */
    end_period(0, INCIDENT_LATE_FRAME);
    end_period(0, 0);
    assert(wide_is(6, false));
}

static void takes_no_harm_from_a_repeat(void)
{
    arrive(MIDDLE, 7200, 8);
    network_deliver(29);
    arrive(MIDDLE, 7300, 8);
    end_period(2, 0);
    assert(values[Z] == 8 && values[VALID_Z]);
}

static void refuses_a_wrong_length(void)
{
    for (uint8_t length = 0; length <= 8; length++) {
        receive_at(MICROS(500), (can_frame_t){WIDE, length, {6, 0xF9}});
        end_period(length == 2, length == 2 ? 0 : INCIDENT_BAD_FRAME);
        assert(wide_is(6, length == 2));
    }
    receive_at(MICROS(500), (can_frame_t){MOTOR, 2, {9}});
    end_period(0, INCIDENT_BAD_FRAME);
    end_period(0, 0);
    assert(values[SPEED] == 0 && !values[VALID_SPEED]);
}

static void still_takes_tagged_frames(void)
{
    receive_at(0, (can_frame_t){TAGGED, 3, {(uint8_t)period, 0, 42}});
    end_period(1, 0);
    assert(values[W] == 42 && values[VALID_W]);
}

static bool speed_is(uint32_t value, bool is_valid)
{
    process_observe(values);
    return values[SPEED] == value && values[VALID_SPEED] == is_valid;
}

static void latches_the_last_frame_before_the_period(void)
{
    arrive(MOTOR, 100, 1);
    arrive(MOTOR, 9999, 2);
    assert(speed_is(0, false));
    end_period(0, 0);
    assert(speed_is(2, true));
    end_period(0, 0);
    assert(speed_is(2, false));

    /* Frames that come after the period's start but before the latch wait for the next period. */
    arrive(MOTOR, 5000, 3);
    arrive(MOTOR, 10001, 4);
    period++;
    arrive(MOTOR, 200, 5);
    period--;
    end_period(0, 0);
    assert(speed_is(3, true));
    end_period(0, 0);
    assert(speed_is(5, true));

    shift += MICROS(30); /* steering puts a frame that comes after the latch before the start */
    arrive(MOTOR, -10, 6);
    end_period(0, 0);
    assert(speed_is(6, true));
}

static void an_input_error_changes_what_one_action_sees(void)
{
    flipped_bits = 0x0F;
    hf_process.actions[0].run();
    assert(speed_is(6, true) && values[SEEN] == (6 ^ 0x0F));
}

static void a_frame_counts_before_the_board_has_joined(void)
{
    network_forget();
    arrive(MOTOR, 5000, 7);
    join_at((uint32_t)period + 1u);
    process_begin_period();
    assert(speed_is(7, true));

    network_frame_received(&(can_frame_t){MOTOR, 1, {8}}, 0); /* before the kernel: of no age */
    end_period(0, 0);
    assert(speed_is(8, false));
}

int main(void)
{
    ignores_frames_until_it_has_joined();
    takes_each_frame_in_its_own_period();
    keeps_a_frame_that_comes_while_the_period_ends();
    reports_a_late_frame();
    takes_no_harm_from_a_repeat();
    refuses_a_wrong_length();
    still_takes_tagged_frames();
    latches_the_last_frame_before_the_period();
    an_input_error_changes_what_one_action_sees();
    a_frame_counts_before_the_board_has_joined();
    puts("done");
}
