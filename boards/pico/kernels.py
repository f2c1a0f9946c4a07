"""Thumb twins of viper kernels, which the firmware prefers where a board has them."""

# ruff: noqa: F821, ANN001
# pyright: reportUndefinedVariable=false

import micropython


# `monitor.network.portable_layer`, at 9 cycles a weight in place of 50.
@micropython.asm_thumb
def layer(r0, r1, r2, r3):
    mov(r7, 255)
    and_(r7, r3)
    lsr(r3, r3, 8)  # Neurons left.
    add(r7, r7, r0)  # The end of the inputs.

    label(NEURON)
    push({r0, r1})
    ldrb(r4, [r1, 1])  # The total starts as the bias.
    sub(r4, 128)
    lsl(r4, r4, 8)
    ldrb(r5, [r1, 2])
    add(r4, r4, r5)
    lsl(r4, r4, 8)
    ldrb(r5, [r1, 3])
    add(r4, r4, r5)

    label(FOUR_WEIGHTS)
    add(r1, 4)
    ldrb(r5, [r1, 0])
    ldrb(r6, [r0, 0])
    sub(r5, 128)
    mul(r5, r6)
    add(r4, r4, r5)
    ldrb(r5, [r1, 1])
    ldrb(r6, [r0, 1])
    sub(r5, 128)
    mul(r5, r6)
    add(r4, r4, r5)
    ldrb(r5, [r1, 2])
    ldrb(r6, [r0, 2])
    sub(r5, 128)
    mul(r5, r6)
    add(r4, r4, r5)
    ldrb(r5, [r1, 3])
    ldrb(r6, [r0, 3])
    sub(r5, 128)
    mul(r5, r6)
    add(r4, r4, r5)
    add(r0, 4)
    cmp(r0, r7)
    bne(FOUR_WEIGHTS)

    add(r1, 4)
    pop({r0, r5})
    ldrb(r5, [r5, 0])  # The shift.
    asr(r4, r5)
    cmp(r4, 0)
    bge(RECTIFIED)
    mov(r4, 0)
    label(RECTIFIED)
    cmp(r4, 255)
    ble(CLIPPED)
    mov(r4, 255)
    label(CLIPPED)
    strb(r4, [r2, 0])
    add(r2, 1)
    sub(r3, 1)
    bne(NEURON)
