MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 64K
}

ENTRY(reset_handler)

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    .ARM.exidx : { *(.ARM.exidx .ARM.exidx.*) } > FLASH

    /* The stack of start-up and of interrupts comes first, so that it cannot grow into data. */
    .stack (NOLOAD) : {
        . += 1K;
        ld_stack_top = .;
    } > RAM

    .data : ALIGN(8) {
        ld_data_start = .;
        *(.data .data.*)
        ld_data_end = .;
    } > RAM AT > FLASH
    ld_data_image = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(8) {
        ld_bss_start = .;
        *(.bss .bss.* COMMON)
        ld_bss_end = .;
    } > RAM AT > RAM
}
