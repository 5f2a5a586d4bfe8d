//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "sweep_amd64.h"

// The 32 bytes at unit+24-8*i mask element i of a vector, and those at unit+32 are zero.
DATA unit<>+24(SB)/8, $-1
GLOBL unit<>(SB), RODATA|NOPTR, $64

DATA minusOne<>(SB)/8, $-1.0
GLOBL minusOne<>(SB), RODATA|NOPTR, $8

#define ROWS1(f) f(0, Y0)
#define ROWS2(f) ROWS1(f); f(8, Y1)
#define ROWS3(f) ROWS2(f); f(16, Y2)
#define ROWS4(f) ROWS3(f); f(24, Y3)
#define ROWS5(f) ROWS4(f); f(32, Y4)
#define ROWS6(f) ROWS5(f); f(40, Y5)
#define ROWS7(f) ROWS6(f); f(48, Y6)
#define ROWS8(f) ROWS7(f); f(56, Y7)
#define ROWS9(f) ROWS8(f); f(64, Y8)
#define ROWS10(f) ROWS9(f); f(72, Y9)
#define ROWS11(f) ROWS10(f); f(80, Y10)
#define ROWS12(f) ROWS11(f); f(88, Y11)
#define ROWS13(f) ROWS12(f); f(96, Y12)
#define ROWS14(f) ROWS13(f); f(104, Y13)
#define TAKE(o, sum) VMOVUPD (AX), sum; ADDQ R10, AX
#define ADD(o, sum) VBROADCASTSD o(AX), Y15; VFMADD231PD Y14, Y15, sum
#define PUT(o, sum) VMOVUPD sum, (R15); ADDQ R8, R15

#define BLOCK(start, each, term, put) \
start: \
	each(TAKE); TESTL CX, CX; JZ put; \
term: \
	MOVL (BX), AX; ADDQ $4, BX; VMOVUPD (R12)(AX*1), Y14; ADDQ R11, AX; each(ADD); DECL CX; JNZ term; \
put: \
	each(PUT); JMP next

// What multiply reads from the frame of its caller, which sees each place 8 bytes lower.
#define DST 8
#define ADDEND 16
#define LEFT 24
#define RIGHT 32
#define EARLY_JACOBIAN 40
#define EARLY_HESSIAN 48
#define EARLY_FACTOR 56

// multiply runs the R13 blocks at SI. R8 is the bytes of a row, R9 the terms, and R10 is R8, or 0 if there is no addend.
// It keeps DI, DX, R8, R9 and R14.
TEXT multiply<>(SB), NOSPLIT|NOFRAME, $0-0
	JMP fetch

next:
	ADDQ $block__size, SI

fetch:
	DECQ  R13
	JLT   done
	CMPB  Sweep_far(DI), $0
	JEQ   decode

	// Each block asks for its share of the stage before, so that the memory works while the processor does.
#define EARLY(place) MOVQ place(SP), BX; PREFETCHT0 (BX)(AX*1)
	MOVL block_Early(SI), AX
	JMP  earlyTest

early:
	EARLY(EARLY_JACOBIAN)
	EARLY(EARLY_HESSIAN)
	EARLY(EARLY_FACTOR)
	ADDL $64, AX

earlyTest:
	CMPL AX, (block_Early+4)(SI)
	JLT  early

decode:
	MOVL  block_Dst(SI), R15
	MOVQ  R15, AX
	ADDQ  DST(SP), R15
	TESTQ R10, R10
	CMOVQEQ R10, AX
	ADDQ  ADDEND(SP), AX
	MOVL  block_A(SI), R11
	ADDQ  LEFT(SP), R11
	MOVL  block_B(SI), R12
	ADDQ  RIGHT(SP), R12
	MOVL  block_First(SI), BX
	ADDQ  R9, BX
	MOVL  block_Terms(SI), CX
	CMPL  block_Rows(SI), $8
	JEQ   rows8
	JGT   many
	CMPL  block_Rows(SI), $4
	JEQ   rows4
	JGT   some
	CMPL  block_Rows(SI), $2
	JEQ   rows2
	JGT   rows3
	JMP   rows1

some:
	CMPL block_Rows(SI), $6
	JEQ  rows6
	JGT  rows7
	JMP  rows5

many:
	CMPL block_Rows(SI), $12
	JEQ  rows12
	JGT  most
	CMPL block_Rows(SI), $10
	JEQ  rows10
	JGT  rows11
	JMP  rows9

most:
	CMPL block_Rows(SI), $13
	JEQ  rows13
	JMP  rows14

	BLOCK(rows1, ROWS1, term1, put1)
	BLOCK(rows2, ROWS2, term2, put2)
	BLOCK(rows3, ROWS3, term3, put3)
	BLOCK(rows4, ROWS4, term4, put4)
	BLOCK(rows5, ROWS5, term5, put5)
	BLOCK(rows6, ROWS6, term6, put6)
	BLOCK(rows7, ROWS7, term7, put7)
	BLOCK(rows8, ROWS8, term8, put8)
	BLOCK(rows9, ROWS9, term9, put9)
	BLOCK(rows10, ROWS10, term10, put10)
	BLOCK(rows11, ROWS11, term11, put11)
	BLOCK(rows12, ROWS12, term12, put12)
	BLOCK(rows13, ROWS13, term13, put13)
	BLOCK(rows14, ROWS14, term14, put14)

done:
	RET

#define MULTIPLY(list) \
	MOVQ (Sweep_products+list)(DI), SI; MOVQ (Sweep_products+list+8)(DI), R13; CALL multiply<>(SB)

// ELEMENT leaves in offset the place of the vector that has the element of variable i, and in Y3 its mask.
#define ELEMENT(i, offset) \
	MOVQ i, offset; INCQ offset; SHLQ $3, offset; MOVQ offset, R15; ANDQ $24, R15; SUBQ R15, offset; \
	LEAQ unit<>+24(SB), R13; SUBQ R15, R13; VMOVUPD (R13), Y3

// func backwardWide(s *Sweep, first, last int) bool
//
// DI is the sweep, R8 the bytes of a row, R14 the stage and DX its factor.
TEXT ·backwardWide(SB), NOSPLIT, $56-25
	MOVQ s+0(FP), DI
	MOVQ Sweep_Width(DI), R8
	SHLQ $3, R8
	MOVQ (Sweep_products+products_terms)(DI), R9
	MOVQ last+16(FP), R14
	BEGIN(R14)

stage:
	// Work = P J, after a first row that is p'J.
	MOVQ  R14, DX
	IMULQ Sweep_Size(DI), DX
	IMULQ R8, DX
	ADDQ  Sweep_Factor(DI), DX
	MOVQ  DX, (LEFT-8)(SP)
	DECQ  R14
	MOVQ  R14, AX
	IMULQ Sweep_Rows(DI), AX
	IMULQ R8, AX
	ADDQ  Sweep_Jacobian(DI), AX
	MOVQ  AX, (RIGHT-8)(SP)
	MOVQ  Sweep_Rows(DI), CX
	IMULQ R8, CX
	SUBQ  CX, AX
	MOVQ  AX, (EARLY_JACOBIAN-8)(SP)
	MOVQ  Sweep_Size(DI), CX
	IMULQ R8, CX
	SUBQ  CX, DX
	SUBQ  CX, DX
	MOVQ  DX, (EARLY_FACTOR-8)(SP)
	SUBQ  Sweep_Factor(DI), DX
	ADDQ  Sweep_Hessian(DI), DX
	MOVQ  DX, (EARLY_HESSIAN-8)(SP)
	MOVQ  Sweep_Work(DI), AX
	MOVQ  AX, (DST-8)(SP)
	LEAQ  unit<>+32(SB), AX
	MOVQ  AX, (ADDEND-8)(SP)
	XORQ  R10, R10
	MULTIPLY(products_ahead)

	// The other rows of Work, R12, are those of J, weighted.
	MOVQ  Sweep_Work(DI), R11
	ADDQ  R8, R11
	MOVQ  R11, (LEFT-8)(SP)
	MOVQ  (RIGHT-8)(SP), SI
	MOVQ  R14, BX
	IMULQ Sweep_Rows(DI), BX
	MOVQ  Sweep_Weight(DI), AX
	LEAQ  (AX)(BX*8), BX
	MOVQ  Sweep_States(DI), R12
	MOVQ  R12, AX
	IMULQ R8, AX
	JMP   weightedTest

weightedRow:
	VBROADCASTSD (BX)(R12*8), Y1
	LEAQ         (AX)(R8*1), CX

weightedVector:
	VMULPD  (SI)(AX*1), Y1, Y0
	VMOVUPD Y0, (R11)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JLT     weightedVector
	INCQ    R12

weightedTest:
	CMPQ R12, Sweep_Rows(DI)
	JLT  weightedRow

	// Factor = Hessian + Work' J.
	MOVQ  R14, AX
	IMULQ Sweep_Size(DI), AX
	IMULQ R8, AX
	MOVQ  Sweep_Factor(DI), DX
	ADDQ  AX, DX
	MOVQ  DX, (DST-8)(SP)
	ADDQ  Sweep_Hessian(DI), AX
	MOVQ  AX, (ADDEND-8)(SP)
	MOVQ  R8, R10
	MULTIPLY(products_square)

	// Row R12, at AX, gets its slope and its diagonal. The controls come first, since their pivots wait.
	MOVQ  Sweep_Size(DI), R12
	MOVQ  R14, AX
	IMULQ R12, AX
	MOVQ  Sweep_Gradient(DI), SI
	LEAQ  (SI)(AX*8), SI
	MOVQ  Sweep_Diagonal(DI), BX
	LEAQ  (BX)(AX*8), BX
	MOVQ  Sweep_Work(DI), R11
	MOVQ  R12, AX
	IMULQ R8, AX
	ADDQ  DX, AX

own:
	DECQ         R12
	SUBQ         R8, AX
	VMOVSD       (SI)(R12*8), X0
	VADDSD       8(R11)(R12*8), X0, X0
	VADDPD       (AX), Y0, Y0
	VMOVUPD      Y0, (AX)
	ELEMENT(R12, CX)
	VBROADCASTSD (BX)(R12*8), Y0
	VANDPD       Y3, Y0, Y0
	VADDPD       (AX)(CX*1), Y0, Y0
	VMOVUPD      Y0, (AX)(CX*1)
	TESTQ        R12, R12
	JNZ          own

	// Control R12, at SI, leaves the rows of the other controls. Its row is kept in Work, at BX, as it was.
	MOVQ         Sweep_Size(DI), R12
	VBROADCASTSD minusOne<>(SB), Y12
	VXORPD       Y13, Y13, Y13
	MOVQ         Sweep_States(DI), R10
	IMULQ        R8, R10
	MOVQ         R12, SI
	IMULQ        R8, SI
	LEAQ         (R11)(SI*1), BX
	SUBQ         R10, BX
	ADDQ         DX, SI
	ADDQ         DX, R10
	JMP          pivotTest

pivot:
	SUBQ         R8, SI
	SUBQ         R8, BX
	VBROADCASTSD 8(SI)(R12*8), Y4
	VUCOMISD     X13, X4
	JLS          notPositive
	VDIVPD       Y4, Y12, Y4
	ELEMENT(R12, CX)

pivotVector:
	VMOVUPD   (SI)(CX*1), Y0
	VMOVUPD   Y0, (BX)(CX*1)
	VMULPD    Y4, Y0, Y0
	VBLENDVPD Y3, Y4, Y0, Y0
	VXORPD    Y3, Y3, Y3
	VMOVUPD   Y0, (SI)(CX*1)
	SUBQ      $32, CX
	JGE       pivotVector
	MOVQ      SI, AX
	MOVQ      R12, R13

pivotRow:
	CMPQ         AX, R10
	JEQ          pivotTest
	SUBQ         R8, AX
	VBROADCASTSD (BX)(R13*8), Y1
	MOVQ         R13, CX
	SHLQ         $3, CX
	ANDQ         $-32, CX
	DECQ         R13

pivotSum:
	VMOVUPD     (AX)(CX*1), Y0
	VFMADD231PD (SI)(CX*1), Y1, Y0
	VMOVUPD     Y0, (AX)(CX*1)
	SUBQ        $32, CX
	JGE         pivotSum
	JMP         pivotRow

pivotTest:
	DECQ R12
	CMPQ R12, Sweep_States(DI)
	JGE  pivot

	// All the controls leave the rows of the states at once.
	MOVQ DX, (ADDEND-8)(SP)
	MOVQ R11, (LEFT-8)(SP)
	MOVQ R10, (RIGHT-8)(SP)
	MOVQ R8, R10
	MULTIPLY(products_laws)

	PROCEED(R14)

	// Mirror the rows from R12 - 1 on, at SI, four at a time. Those of the controls only fill columns that nothing reads.
	LEAQ (R8)(R8*2), R11
	MOVQ DX, SI
	SUBQ R8, SI
	XORQ R12, R12

mirrorRows:
	XORQ CX, CX
	LEAQ (DX)(R12*8), BX
	SUBQ R8, BX

mirrorBlock:
	CMPQ        CX, R12
	JEQ         mirrorDiagonal
	LEAQ        (SI)(CX*8), AX
	VMOVUPD     (AX), X0
	VINSERTF128 $1, (AX)(R8*2), Y0, Y0
	VMOVUPD     (AX)(R8*1), X1
	VINSERTF128 $1, (AX)(R11*1), Y1, Y1
	VMOVUPD     16(AX), X2
	VINSERTF128 $1, 16(AX)(R8*2), Y2, Y2
	VMOVUPD     16(AX)(R8*1), X3
	VINSERTF128 $1, 16(AX)(R11*1), Y3, Y3
	TESTQ       CX, CX
	JZ          mirrorRest
	VUNPCKLPD   Y1, Y0, Y4
	VMOVUPD     Y4, (BX)

mirrorRest:
	VUNPCKHPD Y1, Y0, Y4
	VMOVUPD   Y4, (BX)(R8*1)
	VUNPCKLPD Y3, Y2, Y4
	VMOVUPD   Y4, (BX)(R8*2)
	VUNPCKHPD Y3, Y2, Y4
	VMOVUPD   Y4, (BX)(R11*1)
	LEAQ      (BX)(R8*4), BX
	ADDQ      $4, CX
	JMP       mirrorBlock

#define FLIP(from, to) VMOVSD from, X0; VMOVSD X0, to
mirrorDiagonal:
	MOVQ  Sweep_States(DI), CX
	SUBQ  R12, CX
	JZ    mirrored
	TESTQ R12, R12
	JZ    mirrorInner
	FLIP((BX)(R8*1), 8(BX))
	FLIP((BX)(R8*2), 16(BX))
	FLIP((BX)(R11*1), 24(BX))

mirrorInner:
	CMPQ CX, $2
	JLT  mirrored
	FLIP(8(BX)(R8*2), 16(BX)(R8*1))
	FLIP(8(BX)(R11*1), 24(BX)(R8*1))
	JEQ  mirrored
	FLIP(16(BX)(R11*1), 24(BX)(R8*2))
	ADDQ $4, R12
	LEAQ (SI)(R8*4), SI
	CMPQ R12, Sweep_States(DI)
	JLE  mirrorRows

mirrored:
	CMPQ R14, first+8(FP)
	JGT  stage
	VZEROUPPER
	MOVB $1, ret+24(FP)
	RET

notPositive:
	VZEROUPPER
	MOVB $0, ret+24(FP)
	RET
