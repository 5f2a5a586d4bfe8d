//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define CLEAR(a, b, c, d) VXORPD a, a, a; VXORPD b, b, b; VXORPD c, c, c; VXORPD d, d, d
#define FACTOR(half, y) MOVL (Term_Factors+4*half)(BX), R10; VMOVUPD (DI)(R10*8), y
#define ONE(o, a) VFMADD231PD o(AX), Y13, a
#define BOTH(o, a, b) VMOVUPD o(AX), Y12; VFMADD231PD Y12, Y13, a; VFMADD231PD Y12, Y14, b
#define ROW MOVL Term_Row(BX), AX; LEAQ (DI)(AX*8), AX; ADDQ $Term__size, BX

// KEEP writes a piece to the place in a register.
#define KEEP(place, a, b, c, d) \
	LEAQ (DI)(place*8), AX; VMOVUPD a, (AX); VMOVUPD b, 32(AX); VMOVUPD c, 64(AX); VMOVUPD d, 96(AX)

// STORE transposes a piece into the four records at R10, of which the first comes last.
#define RECORD(k, halves, low, high, place) VPERM2F128 $halves, high, low, Y12; MOVQ (24*k)(R10), AX; VMOVUPD Y12, (AX)(place*8)
#define STORE(place, a, b, c, d) \
	VUNPCKLPD b, a, Y8; VUNPCKHPD b, a, Y9; VUNPCKLPD d, c, Y10; VUNPCKHPD d, c, Y11; \
	RECORD(3, 0x31, Y9, Y11, place); RECORD(2, 0x31, Y8, Y10, place); RECORD(1, 0x20, Y9, Y11, place); RECORD(0, 0x20, Y8, Y10, place)

// func gatherVector(elements []float64, multiples []Multiple, registers []Register, lane int)
TEXT ·gatherVector(SB), NOSPLIT, $0-80
	MOVQ elements_base+0(FP), DX
	MOVQ multiples_base+24(FP), SI
	MOVQ multiples_len+32(FP), CX
	MOVQ registers_base+48(FP), DI
	MOVQ lane+72(FP), AX
	LEAQ (DI)(AX*8), DI
	JMP  test

gather:
	MOVL         Multiple_Register(SI), AX
	SHLQ         $8, AX
	VBROADCASTSD Multiple_Factor(SI), Y0
	VMULPD       (DI)(AX*1), Y0, Y0
	VMOVUPD      Y0, (DX)
	ADDQ         $Multiple__size, SI
	ADDQ         $32, DX

test:
	DECQ CX
	JGE  gather
	VZEROUPPER
	RET

// func chainVector(c *Chain, memory []float64, records *Records)
//
// SI is the sum and R13 counts those left, BX is the term and DI the memory. DX and R11 are the places of the sum.
TEXT ·chainVector(SB), NOSPLIT, $0-40
	MOVQ c+0(FP), AX
	MOVQ Chain_Sums(AX), SI
	MOVQ (Chain_Sums+8)(AX), R13
	MOVQ Chain_Terms(AX), BX
	MOVQ memory_base+8(FP), DI
	MOVQ records+32(FP), R9
	JMP  fetch

next:
	ADDQ $RowSum__size, SI

fetch:
	DECQ R13
	JLT  done
	MOVL RowSum_Dst(SI), DX
	MOVL (RowSum_Dst+4)(SI), R11
	MOVL RowSum_Terms(SI), CX
	CLEAR(Y0, Y1, Y2, Y3)
	CMPL DX, R11
	JEQ  single
	CLEAR(Y4, Y5, Y6, Y7)

pair:
	FACTOR(0, Y13)
	FACTOR(1, Y14)
	ROW
	BOTH(0, Y0, Y4)
	BOTH(32, Y1, Y5)
	BOTH(64, Y2, Y6)
	BOTH(96, Y3, Y7)
	DECL   CX
	JNZ    pair
	IMUL3L $(24*const_Abreast), RowSum_Output(SI), R10
	TESTL  R10, R10
	JNZ    storePair
	KEEP(DX, Y0, Y1, Y2, Y3)
	KEEP(R11, Y4, Y5, Y6, Y7)
	JMP    next

storePair:
	ADDQ R9, R10
	STORE(R11, Y4, Y5, Y6, Y7)

store:
	STORE(DX, Y0, Y1, Y2, Y3)
	JMP next

single:
	FACTOR(0, Y13)
	ROW
	ONE(0, Y0)
	ONE(32, Y1)
	ONE(64, Y2)
	ONE(96, Y3)
	DECL   CX
	JNZ    single
	IMUL3L $(24*const_Abreast), RowSum_Output(SI), R10
	ADDQ   R9, R10
	CMPQ   R9, R10
	JNE    store
	KEEP(DX, Y0, Y1, Y2, Y3)
	JMP    next

done:
	VZEROUPPER
	RET
