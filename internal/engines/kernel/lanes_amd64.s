//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// CONSTANT repeats a value across one vector.
#define CONSTANT(name, value) \
	DATA name+0(SB)/8, value; DATA name+8(SB)/8, value; \
	DATA name+16(SB)/8, value; DATA name+24(SB)/8, value; \
	GLOBL name(SB), RODATA|NOPTR, $32

CONSTANT(one<>, $1.0)
CONSTANT(magnitude<>, $0x7fffffffffffffff)
CONSTANT(signBit<>, $0x8000000000000000)

// Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits.
CONSTANT(shifter<>, $6755399441055744.0)

// pi/2 and log 2 are sums of parts, so that reducing an argument loses nothing.
CONSTANT(twoOverPi<>, $0.6366197723675814)
CONSTANT(halfPi1<>, $1.5707963267948966)
CONSTANT(halfPi2<>, $6.123233995736766e-17)
CONSTANT(halfPi3<>, $-1.4973849048591698e-33)
CONSTANT(log2e<>, $1.4426950408889634)
CONSTANT(ln2a<>, $0.6931471805599453)
CONSTANT(ln2b<>, $2.3190468138462996e-17)
CONSTANT(largestAngle<>, $1e9)
CONSTANT(largestExponent<>, $700.0)

// factK is 1/K!, for the Taylor series.
CONSTANT(fact2<>, $0.5)
CONSTANT(fact3<>, $0.16666666666666666)
CONSTANT(fact4<>, $0.041666666666666664)
CONSTANT(fact5<>, $0.008333333333333333)
CONSTANT(fact6<>, $0.001388888888888889)
CONSTANT(fact7<>, $0.0001984126984126984)
CONSTANT(fact8<>, $2.48015873015873e-05)
CONSTANT(fact9<>, $2.7557319223985893e-06)
CONSTANT(fact10<>, $2.755731922398589e-07)
CONSTANT(fact11<>, $2.505210838544172e-08)
CONSTANT(fact12<>, $2.08767569878681e-09)
CONSTANT(fact13<>, $1.6059043836821613e-10)
CONSTANT(fact14<>, $1.1470745597729725e-11)
CONSTANT(fact15<>, $7.647163731819816e-13)
CONSTANT(fact16<>, $4.779477332387385e-14)
CONSTANT(fact17<>, $2.8114572543455206e-15)

// A logarithm splits its argument at the root of 1/2. oddK is 2/K, for the series of 2 atanh.
CONSTANT(rootHalf<>, $0x3fe6a09e667f3bcd)
CONSTANT(rootHalfToOne<>, $0x00095f619980c433)
CONSTANT(fraction<>, $0x000fffffffffffff)
CONSTANT(twoTo52<>, $0x4330000000000000)
CONSTANT(twoTo52AndBias<>, $4503599627371519.0)
CONSTANT(leastNormal<>, $2.2250738585072014e-308)
CONSTANT(largestFloat<>, $1.7976931348623157e308)
CONSTANT(odd3<>, $0.6666666666666666)
CONSTANT(odd5<>, $0.4)
CONSTANT(odd7<>, $0.2857142857142857)
CONSTANT(odd9<>, $0.2222222222222222)
CONSTANT(odd11<>, $0.18181818181818182)
CONSTANT(odd13<>, $0.15384615384615385)
CONSTANT(odd15<>, $0.13333333333333333)
CONSTANT(odd17<>, $0.11764705882352941)
CONSTANT(odd19<>, $0.10526315789473684)
CONSTANT(odd21<>, $0.09523809523809523)

// REGISTER turns the register index in a field of the instruction into an address.
#define REGISTER(field, r) MOVL field(SI), r; SHLQ $8, r; ADDQ DI, r

// The commonest operations work on Y8 to Y15, which hold one whole register
// from each instruction to the next. Y7 holds K.
#define TAKE_A(o, y) VMOVUPD o(R8), y
#define TAKE_C(o, y) VMOVUPD o(R10), y
#define PUT(o, y) VMOVUPD y, o(DX)
#define MUL(o, y) VMULPD o(R9), y, y; VMULPD Y7, y, y
#define MULADD_C(o, y) VMULPD o(R8), Y7, Y0; VFMADD231PD o(R9), Y0, y
#define MULADD_A(o, y) VMULPD Y7, y, Y0; VMOVUPD o(R10), y; VFMADD231PD o(R9), Y0, y
#define ADD_C(o, y) VFMADD231PD o(R8), Y7, y
#define ADD_A(o, y) VFMADD213PD o(R10), Y7, y
#define OPERATE(f) HELD(f); CMPB Instruction_Fleeting(SI), $0; JNE next; HELD(PUT); JMP next

// SUM takes C from its register, unless an operand is held.
#define SUM(onC, onA, holdsC, holdsA) \
	CMPB Instruction_Held(SI), $const_HoldsC; JEQ holdsC; JGT holdsA; HELD(TAKE_C); \
holdsC: \
	OPERATE(onC); \
holdsA: \
	OPERATE(onA)

#define DIV(o) VMOVUPD o(R8), Y0; VDIVPD o(R9), Y0, Y0; VMOVUPD Y0, o(DX)
#define SQRT(o) VSQRTPD o(R8), Y0; VMOVUPD Y0, o(DX)

#define ABS(o) VANDPD o(R8), Y4, Y0; VMOVUPD Y0, o(DX)

// In these, a lane of all ones stands for NaN.
#define UNLESS_NAN(o) VCMPPD $3, o(R9), Y0, Y0; VORPD Y0, Y1, Y1; VMOVUPD Y1, o(DX)
#define MIN(o) VMOVUPD o(R8), Y0; VMINPD o(R9), Y0, Y1; UNLESS_NAN(o)
#define MAX(o) VMOVUPD o(R8), Y0; VMAXPD o(R9), Y0, Y1; UNLESS_NAN(o)
#define LESS(o) VMOVUPD o(R8), Y0; VCMPPD $1, o(R9), Y0, Y1; VANDPD Y4, Y1, Y1; UNLESS_NAN(o)
#define LESSEQ(o) VMOVUPD o(R8), Y0; VCMPPD $2, o(R9), Y0, Y1; VANDPD Y4, Y1, Y1; UNLESS_NAN(o)
#define SELECT(o) \
	VCMPPD $0, o(R8), Y4, Y0; VCMPPD $4, o(R8), Y5, Y1; VORPD o(R10), Y1, Y1; VBLENDVPD Y0, o(R9), Y1, Y1; VMOVUPD Y1, o(DX)

// ABNORMAL collects in Y2 the lanes that do not lie between Y3 and Y4.
#define ABNORMAL(o) VCMPPD $6, o(R8), Y3, Y0; VORPD Y0, Y2, Y2; VCMPPD $1, o(R8), Y4, Y0; VORPD Y0, Y2, Y2

// OUTSIDE collects in Y2 the lanes that are NaN or beyond the limit in Y3.
#define OUTSIDE(o) VANDPD o(R8), Y4, Y0; VCMPPD $6, Y3, Y0, Y0; VORPD Y0, Y2, Y2
#define LEAVE_IF_OUTSIDE(limit) \
	VMOVUPD limit(SB), Y3; VMOVUPD magnitude<>(SB), Y4; VXORPD Y2, Y2, Y2; \
	EACH(OUTSIDE); VMOVMSKPD Y2, AX; TESTL AX, AX; JNZ done

// ELEMENT leaves in R9 the address of the first stage's element of an array,
// and in R10 the bytes from one stage to the next.
#define ELEMENT \
	MOVL Instruction_B(SI), AX; IMULQ $Array__size, AX; ADDQ arrays_base+48(FP), AX; \
	MOVQ Array_Stride(AX), R10; MOVQ first+72(FP), R9; IMULQ R10, R9; \
	MOVL Instruction_C(SI), CX; ADDQ CX, R9; SHLQ $3, R9; ADDQ Array_Data(AX), R9; SHLQ $3, R10

#define SCALE(o) VXORPD Y0, Y0, Y0; VFMADD231PD o(R8), Y7, Y0; VEXTRACTF128 $1, Y0, X1
#define SCATTER(o) \
	SCALE(o); VMOVLPD X0, (R9); VMOVHPD X0, (R9)(R10*1); \
	VMOVLPD X1, (R9)(R10*2); VMOVHPD X1, (R9)(R11*1); LEAQ (R9)(R10*4), R9
#define GATHER(o) \
	VMOVSD (R9), X0; VMOVHPD (R9)(R10*1), X0, X0; VMOVSD (R9)(R10*2), X1; VMOVHPD (R9)(R11*1), X1, X1; \
	VINSERTF128 $1, X1, Y0, Y0; VMOVUPD Y0, o(DX); LEAQ (R9)(R10*4), R9

#define TERMS(s, c) VFMADD213PD s(SB), Y3, Y4; VFMADD213PD c(SB), Y3, Y5

#define VECTORS 2
#define EACH(f) f(0); f(32)
#define HELD(f) f(0, Y8); f(32, Y9)
TEXT ·run8(SB), NOSPLIT, $0-96
#include "lanes_amd64.h"

#define VECTORS 4
#define EACH(f) f(0); f(32); f(64); f(96)
#define HELD(f) f(0, Y8); f(32, Y9); f(64, Y10); f(96, Y11)
TEXT ·run16(SB), NOSPLIT, $0-96
#include "lanes_amd64.h"

#define VECTORS 6
#define EACH(f) f(0); f(32); f(64); f(96); f(128); f(160)
#define HELD(f) f(0, Y8); f(32, Y9); f(64, Y10); f(96, Y11); f(128, Y12); f(160, Y13)
TEXT ·run24(SB), NOSPLIT, $0-96
#include "lanes_amd64.h"

#define VECTORS 8
#define EACH(f) f(0); f(32); f(64); f(96); f(128); f(160); f(192); f(224)
#define HELD(f) f(0, Y8); f(32, Y9); f(64, Y10); f(96, Y11); f(128, Y12); f(160, Y13); f(192, Y14); f(224, Y15)
TEXT ·run32(SB), NOSPLIT, $0-96
#include "lanes_amd64.h"
