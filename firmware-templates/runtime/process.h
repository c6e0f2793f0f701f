/* The contract between a generated process and the runtime that runs it. */
#ifndef HF_PROCESS_H
#define HF_PROCESS_H

#include "board.h"
#include "config.h"

typedef struct {
    void (*run)(void);
    uint32_t release;  /* ticks from the start of the period */
    uint32_t deadline; /* ticks from the start of the period */
    uint64_t wcet;     /* CPU cycles */
    uint32_t every;    /* it is due in one period of so many, so 1 for an ordinary action */
    uint32_t offset;   /* what the number of such a period leaves when divided by `every` */
} hf_action_t;

/* What a frame says: its one value, or if it has signals, its bytes with the first one lowest. */
#if HF_HAS_SIGNALS
typedef uint64_t hf_payload_t;
#else
typedef uint32_t hf_payload_t;
#endif

enum {
    HF_TAGGED,      /* one value, behind a header that tells its period and its send */
    HF_BARE,        /* signals, and nothing else */
    HF_INPUT_FRAME, /* another device's, with signals that are inputs */
};

/* The frame of one send action. The table is sorted by priority, and an index into it is a slot. */
typedef struct {
    uint32_t id;
    uint8_t length;
    uint8_t sequence;
    uint8_t framing;
} hf_outgoing_t;

/* If the frame in `slot` has not left by `tick`, it is taken back. The table is sorted by tick. */
typedef struct {
    uint32_t tick;
    size_t slot;
} hf_expiry_t;

/* A frame that the process receives. */
typedef struct {
    uint8_t length;
    uint8_t framing;
    uint16_t destination; /* what to pass to process_deliver(), or for an input to hf_latch() */
    uint16_t sends;       /* how many sequence numbers the message has */
    const uint32_t *due;  /* for each, the first tick at which a released action counts on it */
#if HF_HAS_SIGNALS
    const int64_t *earliest; /* for each send of a bare frame, the first cycle it can end at */
#endif
} hf_incoming_t;

typedef struct {
    bool is_master;
    const uint32_t *keeper_ids; /* of the references of the master, and then of each standby */
    uint32_t keeper_count;
    uint32_t rank;        /* its own index in those, or keeper_count if it only follows */
    uint32_t listening;   /* periods for which a keeper looks for a running timeline at its start */
    uint32_t opening_gap; /* ticks between the references that come before the first period */
    uint32_t interval;    /* periods between later ones */
    uint32_t holdover;    /* periods for which one reading of the master's clock is good */
    uint64_t skew;        /* CPU cycles */
} hf_sync_t;

typedef struct {
    uint64_t build_id;
    const hf_action_t *actions;
    size_t action_count;
    const can_timing_t *can_timing; /* NULL if the process is on no network */
    const hf_sync_t *sync;          /* NULL if it keeps its own time */
    const hf_outgoing_t *outgoing;
    const uint32_t *incoming_ids; /* those of `incoming`, in order, then other boards' references */
    size_t incoming_id_count;
    const hf_incoming_t *incoming;
    size_t incoming_count;
    size_t destination_count;
    size_t input_count;
    size_t value_count;
#if HF_WITHDRAWS_FRAMES
    const hf_expiry_t *expiries;
    size_t expiry_count;
    bool may_be_alone; /* its peers can all be down, and then nothing acknowledges its frames */
#endif
} hf_process_t;

/* Generated for each process. */

extern const hf_process_t hf_process;

/* Reads the inputs, and clears the valid flag of every destination. */
void process_begin_period(void);

/* Writes all that a frame says to its variables, and sets their valid flags. */
void process_deliver(size_t destination, hf_payload_t raw);

/* Hands each output to its hook. */
void process_write_outputs(void);

/* Copies out the value_count values that the harness judges. */
void process_observe(uint32_t *values);

/* Provided by the runtime. */

/* Sends the frame in `slot`, unless the running action has missed its deadline. */
void hf_send(size_t slot, hf_payload_t raw);

typedef struct {
    uint64_t data; /* 0 if no frame has come yet */
    bool is_valid; /* whether it came during the period before */
} hf_latched_t;

/* The last frame of another device that came before this period began. Call it once a period. */
hf_latched_t hf_latch(size_t frame);

/* Provided by the supervisor. */

/* What a hook has `sensed`, or in its place the value that the harness gave for `index`. */
uint32_t hf_input(size_t index, uint32_t sensed);

/* What an action sees of a `latched` input. Only a test flips any bits, as an input error. */
static inline uint32_t hf_latched_input(size_t index, uint32_t latched)
{
    return latched ^ hf_input(index, 0u);
}

/* Tells of a call of a user's function: its index, its arguments and its result. */
void hf_note_call(const uint32_t *words, size_t count);

#endif
