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
        *(.rodata .rodata.* .ARM.extab .ARM.extab.*)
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

    /* Anything else would be placed by the linker, and then neither initialized nor run. */
    .unplaced : { KEEP(*(.preinit_array* .init_array*)) INPUT_SECTION_FLAGS(SHF_ALLOC) *(*) } > RAM
    ASSERT(SIZEOF(.unplaced) == 0, "start-up knows no constructors and no sections of your own")
}
