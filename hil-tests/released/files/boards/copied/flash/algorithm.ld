/* probe-rs puts a breakpoint just below the code, and its buffers and the stack above. */
MEMORY
{
    RAM (rx) : ORIGIN = 0x20000020, LENGTH = 4K
}

ENTRY(flash_init)
EXTERN(flash_erase_page flash_program_page)

SECTIONS
{
    .text : { *(.text .text.* .rodata .rodata.*) } > RAM
    .variables : { *(.data .data.* .bss .bss.* COMMON) } > RAM
}

ASSERT(SIZEOF(.variables) == 0, "only .text is loaded: keep the algorithm's variables on the stack")
