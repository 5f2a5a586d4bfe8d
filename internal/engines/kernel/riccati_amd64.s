//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "sweep_amd64.h"

// The 32 bytes at unit+24-8*i mask element i of a vector.
DATA unit<>+24(SB)/8, $-1
GLOBL unit<>(SB), RODATA|NOPTR, $56

DATA minusOne<>(SB)/8, $-1.0
GLOBL minusOne<>(SB), RODATA|NOPTR, $8

// BLOCK leaves in Y0 to Y3 four rows of one vector of A' B. AX is the first of
// the four columns of A, BX the vector of B, CX the rows of both, R8 their length in bytes.
#define BLOCK(loop) \
	VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1; VXORPD Y2, Y2, Y2; VXORPD Y3, Y3, Y3; \
loop: \
	VMOVUPD (BX), Y4; \
	VBROADCASTSD (AX), Y5; VFMADD231PD Y4, Y5, Y0; \
	VBROADCASTSD 8(AX), Y6; VFMADD231PD Y4, Y6, Y1; \
	VBROADCASTSD 16(AX), Y5; VFMADD231PD Y4, Y5, Y2; \
	VBROADCASTSD 24(AX), Y6; VFMADD231PD Y4, Y6, Y3; \
	ADDQ R8, AX; ADDQ R8, BX; DECQ CX; JNZ loop

// FINISH adds the stage's own terms to row i of a block and stores it. AX is
// the row in Hessian, BX in Factor, and CX, DX its block in Diagonal, Gradient.
// Y8 masks the constant term, and Y9 is set in a block on the diagonal.
#define FINISH(i, acc) \
	VBROADCASTSD (8*i)(CX), Y4; VANDPD unit<>+(24-8*i)(SB), Y9, Y5; VANDPD Y5, Y4, Y4; \
	VBROADCASTSD (8*i)(DX), Y5; VANDPD Y8, Y5, Y5; VORPD Y5, Y4, Y4; \
	VADDPD (AX), Y4, Y4; VADDPD Y4, acc, acc; VMOVUPD acc, (BX)

// EARLY asks for the stage that lies two before the one at a place, given the rows of a stage. It changes AX and CX.
#define EARLY(place, rows, loop) \
	MOVQ rows(DI), CX; IMULQ R8, CX; MOVQ place, AX; SUBQ CX, AX; SUBQ CX, AX; \
loop: \
	PREFETCHT0 (AX); ADDQ $64, AX; SUBQ $64, CX; JGT loop

// func backwardNarrow(s *Sweep, first, last int) bool
//
// DI is the sweep, R8 the bytes of a row, R9 the stage's Jacobian, R10 its
// factor, R11 the work rows, R14 the stage and R15 its first variable.
TEXT ·backwardNarrow(SB), NOSPLIT, $0-25
	MOVQ         s+0(FP), DI
	MOVQ         Sweep_Width(DI), R8
	SHLQ         $3, R8
	MOVQ         Sweep_Work(DI), R11
	MOVQ         last+16(FP), R14
	VBROADCASTSD minusOne<>(SB), Y12
	VXORPD       Y13, Y13, Y13
	BEGIN(R14)

stage:
	DECQ  R14
	PROCEED(R14)
	MOVQ  R14, R9
	IMULQ Sweep_Rows(DI), R9
	IMULQ R8, R9
	ADDQ  Sweep_Jacobian(DI), R9
	MOVQ  R14, R15
	IMULQ Sweep_Size(DI), R15
	MOVQ  R15, R10
	IMULQ R8, R10
	MOVQ  R10, BX
	ADDQ  Sweep_Factor(DI), R10
	CMPB  Sweep_far(DI), $0
	JEQ   work
	ADDQ  Sweep_Hessian(DI), BX
	EARLY(R9, Sweep_Rows, earlyJacobian)
	EARLY(BX, Sweep_Size, earlyHessian)
	EARLY(R10, Sweep_Size, earlyFactor)

work:
	// Work = P J + p, four rows R12 at a time and one vector R13 at a time.
	// SI is the next node's factor.
	MOVQ  Sweep_Size(DI), SI
	IMULQ R8, SI
	ADDQ  R10, SI
	XORQ  R12, R12
	MOVQ  R11, DX

workRows:
	XORQ R13, R13

workVector:
	LEAQ 8(SI)(R12*8), AX
	LEAQ (R9)(R13*1), BX
	MOVQ Sweep_States(DI), CX
	BLOCK(workSum)
	LEAQ (DX)(R13*1), BX
	TESTQ R13, R13
	JNZ  workStore

	// Rows past the last state repeat it; nothing reads them.
	MOVQ  R12, AX
	IMULQ R8, AX
	ADDQ  SI, AX
	MOVQ  Sweep_States(DI), CX
	SUBQ  R12, CX

#define CONSTANT_TERM(acc) VMOVSD (AX), X4; VADDPD Y4, acc, acc; ADDQ R8, AX; DECQ CX; JZ workStore
	CONSTANT_TERM(Y0)
	CONSTANT_TERM(Y1)
	CONSTANT_TERM(Y2)
	CONSTANT_TERM(Y3)

workStore:
	VMOVUPD Y0, (BX)
	VMOVUPD Y1, (BX)(R8*1)
	LEAQ    (BX)(R8*2), BX
	VMOVUPD Y2, (BX)
	VMOVUPD Y3, (BX)(R8*1)
	ADDQ    $32, R13
	CMPQ    R13, R8
	JLT     workVector
	LEAQ    (DX)(R8*4), DX
	ADDQ    $4, R12
	CMPQ    R12, Sweep_States(DI)
	JLT     workRows

	// The other rows of Work are those of J, weighted.
	MOVQ Sweep_States(DI), R12
	JMP  weightedTest

weightedRow:
	MOVQ         R14, AX
	IMULQ        Sweep_Rows(DI), AX
	ADDQ         R12, AX
	MOVQ         Sweep_Weight(DI), BX
	VBROADCASTSD (BX)(AX*8), Y4
	MOVQ         R12, AX
	IMULQ        R8, AX
	LEAQ         (AX)(R8*1), CX

weightedVector:
	VMULPD  (R9)(AX*1), Y4, Y0
	VMOVUPD Y0, (R11)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JLT     weightedVector
	INCQ    R12

weightedTest:
	CMPQ R12, Sweep_Rows(DI)
	JLT  weightedRow

	// Factor = Hessian + J' Work, in the blocks of the lower triangle. The block
	// at byte R12 of a row holds the variables from R12/8 - 1 on.
	XORQ R12, R12

factorRows:
	XORQ    R13, R13
	VMOVUPD unit<>+24(SB), Y8
	VXORPD  Y9, Y9, Y9

factorVector:
	CMPQ     R13, R12
	JNE      factorSumStart
	VPCMPEQQ Y9, Y9, Y9

factorSumStart:
	LEAQ  (R9)(R12*1), AX
	LEAQ  (R11)(R13*1), BX
	MOVQ  Sweep_Rows(DI), CX
	BLOCK(factorSum)
	MOVQ  R12, SI
	SHRQ  $3, SI
	LEAQ  -1(R15)(SI*1), AX
	MOVQ  Sweep_Diagonal(DI), CX
	LEAQ  (CX)(AX*8), CX
	MOVQ  Sweep_Gradient(DI), DX
	LEAQ  (DX)(AX*8), DX
	IMULQ R8, AX
	ADDQ  R13, AX
	MOVQ  AX, BX
	ADDQ  Sweep_Hessian(DI), AX
	ADDQ  Sweep_Factor(DI), BX
	TESTQ SI, SI
	JZ    factorSecond
	FINISH(0, Y0)

#define NEXT_ROW ADDQ R8, AX; ADDQ R8, BX; INCQ SI; CMPQ SI, Sweep_Size(DI); JGT factorNext
factorSecond:
	NEXT_ROW
	FINISH(1, Y1)
	NEXT_ROW
	FINISH(2, Y2)
	NEXT_ROW
	FINISH(3, Y3)

factorNext:
	VXORPD Y8, Y8, Y8
	ADDQ   $32, R13
	CMPQ   R13, R12
	JLE    factorVector
	ADDQ   $32, R12
	CMPQ   R12, R8
	JLT    factorRows

	// Eliminate control R12, whose row is SI, one vector R13 at a time. That
	// vector belongs to the rows from R13/8 - 1 on.
	MOVQ Sweep_Size(DI), R12
	JMP  pivotTest

pivot:
	MOVQ         R12, SI
	IMULQ        R8, SI
	ADDQ         R10, SI
	VBROADCASTSD 8(SI)(R12*8), Y4
	VUCOMISD     X13, X4
	JLS          notPositive
	VDIVPD       Y4, Y12, Y4
	XORQ         R13, R13
	XORQ         CX, CX

pivotVector:
	VMULPD (SI)(R13*1), Y4, Y5
	MOVQ   CX, AX
	IMULQ  R8, AX
	ADDQ   R13, AX
	JMP    pivotRowTest

pivotRow:
	VBROADCASTSD 8(SI)(CX*8), Y6
	VFMADD213PD  (R10)(AX*1), Y5, Y6
	VMOVUPD      Y6, (R10)(AX*1)
	ADDQ         R8, AX
	INCQ         CX

pivotRowTest:
	CMPQ    CX, R12
	JLT     pivotRow
	MOVQ    R13, CX
	SHRQ    $3, CX
	ADDQ    $3, CX
	CMPQ    CX, R12
	JGE     pivotLast

	// The next vector's first row needs an element of this one, as it was.
	VMOVUPD Y5, (R11)(R13*1)
	ADDQ    $32, R13
	JMP     pivotVector

pivotLast:
	VMOVUPD Y5, (SI)(R13*1)
	SUBQ    $32, R13
	JLT     pivotDone
	VMOVUPD (R11)(R13*1), Y5
	JMP     pivotLast

pivotDone:
	VMOVSD X4, 8(SI)(R12*8)

pivotTest:
	DECQ R12
	CMPQ R12, Sweep_States(DI)
	JGE  pivot

	// Mirror row R12, at SI, into its column.
	MOVQ $1, R12
	LEAQ (R10)(R8*1), SI
	JMP  mirrorTest

mirrorRow:
	LEAQ 8(R10)(R12*8), BX
	XORQ CX, CX

mirrorElement:
	VMOVSD 8(SI)(CX*8), X0
	VMOVSD X0, (BX)
	ADDQ   R8, BX
	INCQ   CX
	CMPQ   CX, R12
	JLT    mirrorElement
	ADDQ   R8, SI
	INCQ   R12

mirrorTest:
	CMPQ R12, Sweep_States(DI)
	JLT  mirrorRow

	CMPQ R14, first+8(FP)
	JGT  stage
	VZEROUPPER
	MOVB $1, ret+24(FP)
	RET

notPositive:
	VZEROUPPER
	MOVB $0, ret+24(FP)
	RET

// AFFINE leaves in X0 the value of the matrix row AX at the first n elements of z.
#define AFFINE(z, n, loop) \
	VMOVSD (AX), X0; XORQ CX, CX; \
loop: \
	VMOVSD (z)(CX*8), X4; VFMADD231SD 8(AX)(CX*8), X4, X0; INCQ CX; CMPQ CX, n; JLT loop

// ROWS writes to DX the values of the States matrix rows from AX on, at the
// first n elements of z, two rows at a time. It leaves AX after them.
#define ROWS(z, n, pair, sum, odd, single, end) \
	MOVQ Sweep_States(DI), R12; \
pair: \
	SUBQ $2, R12; JLT odd; \
	LEAQ (AX)(R8*1), BX; VMOVSD (AX), X0; VMOVSD (BX), X1; XORQ CX, CX; \
sum: \
	VMOVSD (z)(CX*8), X4; VFMADD231SD 8(AX)(CX*8), X4, X0; VFMADD231SD 8(BX)(CX*8), X4, X1; \
	INCQ CX; CMPQ CX, n; JLT sum; \
	VMOVSD X0, (DX); VMOVSD X1, 8(DX); ADDQ $16, DX; LEAQ (BX)(R8*1), AX; JMP pair; \
odd: \
	INCQ R12; JNZ end; \
	AFFINE(z, n, single); \
	VMOVSD X0, (DX); ADDQ $8, DX; ADDQ R8, AX; \
end:

// func forwardNarrow(s *Sweep, stages int, step, multipliers []float64, costates bool)
//
// DI is the sweep, R8 the bytes of a row, R9 the stage's Jacobian, R10 its
// factor, SI its variables and R13 their number, R11 its multipliers and R15 its weights.
TEXT ·forwardNarrow(SB), NOSPLIT, $0-65
	MOVQ s+0(FP), DI
	MOVQ stages+8(FP), R14
	MOVQ step_base+16(FP), SI
	MOVQ multipliers_base+40(FP), R11
	MOVQ Sweep_Width(DI), R8
	SHLQ $3, R8
	MOVQ Sweep_Jacobian(DI), R9
	MOVQ Sweep_Factor(DI), R10
	MOVQ Sweep_Weight(DI), R15
	MOVQ Sweep_Size(DI), R13

stage:
	MOVQ  Sweep_States(DI), R12
	MOVQ  R12, AX
	IMULQ R8, AX
	ADDQ  R10, AX
	JMP   controlTest

control:
	AFFINE(SI, R12, controlSum)
	VMOVSD X0, (SI)(R12*8)
	ADDQ   R8, AX
	INCQ   R12

controlTest:
	CMPQ R12, R13
	JLT  control
	MOVQ AX, R10

	MOVQ R9, AX
	LEAQ (SI)(R13*8), DX
	ROWS(SI, R13, statePair, stateSum, stateOdd, stateSingle, stateEnd)
	MOVQ Sweep_States(DI), R12
	JMP  weightedTest

weighted:
	AFFINE(SI, R13, weightedSum)
	VMULSD (R15)(R12*8), X0, X0
	VMOVSD X0, (R11)(R12*8)
	ADDQ   R8, AX
	INCQ   R12

weightedTest:
	CMPQ R12, Sweep_Rows(DI)
	JLT  weighted
	MOVQ AX, R9
	LEAQ (SI)(R13*8), SI
	MOVQ R11, DX
	LEAQ (R11)(R12*8), R11
	LEAQ (R15)(R12*8), R15

	CMPB costates+64(FP), $0
	JEQ  costateEnd
	MOVQ R10, AX
	ROWS(SI, Sweep_States(DI), costatePair, costateSum, costateOdd, costateSingle, costateEnd)
	DECQ R14
	JNZ  stage
	RET

// func againVector(s *Sweep, stages int, change, pull []float64)
//
// DI is the sweep, R8 the bytes of a row, R9 the stage's Jacobian, R10 its factor and SI its changes. R12 leads
// to the same place a few stages before. The price of each row goes to the start of that row of Work, R11.
TEXT ·againVector(SB), NOSPLIT, $0-64
	MOVQ s+0(FP), DI
	MOVQ stages+8(FP), R14
	MOVQ Sweep_Width(DI), R8
	SHLQ $3, R8
	MOVQ Sweep_Work(DI), R11

stage:
	DECQ   R14
	MOVQ   Sweep_Size(DI), R13
	MOVQ   R14, R9
	IMULQ  Sweep_Rows(DI), R9
	MOVQ   pull_base+40(FP), R15
	LEAQ   (R15)(R9*8), R15
	IMULQ  R8, R9
	ADDQ   Sweep_Jacobian(DI), R9
	MOVQ   R14, R10
	IMULQ  R13, R10
	MOVQ   change_base+16(FP), SI
	LEAQ   (SI)(R10*8), SI
	IMULQ  R8, R10
	ADDQ   Sweep_Factor(DI), R10
	MOVQ   R13, AX
	IMULQ  R8, AX
	IMUL3Q $-3, AX, R12
	ADDQ   R10, AX
	LEAQ   (SI)(R13*8), BX
	MOVQ   R11, DX
	XORQ   CX, CX

statePrice:
	VMOVSD     (BX)(CX*8), X0
	VADDSD     (R15)(CX*8), X0, X1
	VMOVSD     X1, (DX)
	VADDSD     (AX), X0, X0
	VMOVSD     X0, (AX)
	PREFETCHT0 (AX)(R12*1)
	ADDQ       R8, AX
	ADDQ       R8, DX
	INCQ       CX
	CMPQ       CX, Sweep_States(DI)
	JLT        statePrice
	JMP        rowTest

rowPrice:
	VMOVSD (R15)(CX*8), X0
	VMOVSD X0, (DX)
	ADDQ   R8, DX
	INCQ   CX

rowTest:
	CMPQ CX, Sweep_Rows(DI)
	JLT  rowPrice

	// The prices times the Jacobian go to the row DX after them, in two sums that take turns.
	// R15 is the block of a vector, R13 that vector in the Jacobian, and BX its term.
	MOVQ (Sweep_products+products_columns)(DI), R15
	MOVQ R9, R13

vector:
	MOVQ   R11, R12
	SUBQ   DX, R12
	LEAQ   (R13)(R12*2), R12
	VXORPD Y0, Y0, Y0
	VXORPD Y2, Y2, Y2
	MOVL   block_First(R15), BX
	ADDQ   (Sweep_products+products_terms)(DI), BX
	MOVL   block_Terms(R15), CX
	JMP    sumTest

sum:
	MOVL         (BX), AX
	VBROADCASTSD (R11)(AX*1), Y1
	VFMADD132PD  (R13)(AX*1), Y0, Y1
	VMOVAPD      Y2, Y0
	VMOVAPD      Y1, Y2
	PREFETCHT0   (R12)(AX*1)
	ADDQ         $4, BX

sumTest:
	DECL    CX
	JGE     sum
	VADDPD  Y2, Y0, Y0
	MOVL    block_B(R15), AX
	VMOVUPD Y0, (DX)(AX*1)
	ADDQ    $block__size, R15
	ADDQ    $32, R13
	SHRL    $3, AX
	ADDL    $3, AX
	CMPQ    AX, Sweep_Size(DI)
	JLT     vector
	MOVQ    Sweep_Size(DI), BX
	XORQ    CX, CX

add:
	VMOVSD 8(DX)(CX*8), X0
	VADDSD (SI)(CX*8), X0, X0
	VMOVSD X0, (SI)(CX*8)
	INCQ   CX
	CMPQ   CX, BX
	JLT    add

	// Pass the change of control BX through its law, AX.
	IMUL3Q $-2, BX, R12
	IMULQ  R8, R12
	JMP    lawTest

law:
	MOVQ        BX, AX
	IMULQ       R8, AX
	ADDQ        R10, AX
	PREFETCHT0  (AX)(R12*1)
	VMOVSD      (SI)(BX*8), X1
	VMOVSD      (AX), X0
	VFMADD231SD 8(AX)(BX*8), X1, X0
	VMOVSD      X0, (AX)
	XORQ        CX, CX

element:
	VMOVSD      (SI)(CX*8), X0
	VFMADD231SD 8(AX)(CX*8), X1, X0
	VMOVSD      X0, (SI)(CX*8)
	INCQ        CX
	CMPQ        CX, BX
	JLT         element

lawTest:
	DECQ  BX
	CMPQ  BX, Sweep_States(DI)
	JGE   law
	TESTQ R14, R14
	JNZ   stage
	VZEROUPPER
	RET
