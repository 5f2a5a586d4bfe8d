// The body of a function that runs instructions on the first VECTORS vectors of each
// register. EACH and HELD apply a macro to those.
//
// SI is the instruction, BX its number, DI the registers, R12 the count;
// DX, R8, R9 and R10 are the operands Dst, A, B and C.

	MOVQ code_base+0(FP), SI
	MOVQ code_len+8(FP), R13
	MOVQ registers_base+24(FP), DI
	MOVQ count+80(FP), R12
	XORQ BX, BX
	JMP  fetch

next:
	ADDQ $Instruction__size, SI
	INCQ BX

fetch:
	CMPQ BX, R13
	JGE  done
	MOVBLZX Instruction_Op(SI), AX
	REGISTER(Instruction_Dst, DX)
	REGISTER(Instruction_A, R8)
	REGISTER(Instruction_B, R9)
	REGISTER(Instruction_C, R10)
	VBROADCASTSD Instruction_K(SI), Y7
	CMPL AX, $const_Mul
	JEQ  mul
	JGT  rarer
	SUM(MULADD_C, MULADD_A, muladdHoldsC, muladdHoldsA)

mul:
	CMPB Instruction_Held(SI), $0
	JNE  mulHoldsA
	HELD(TAKE_A)

mulHoldsA:
	OPERATE(MUL)

rarer:
	CMPL AX, $const_Store
	JEQ  store
	JGT  rarest
	SUM(ADD_C, ADD_A, addHoldsC, addHoldsA)

store:
	ELEMENT
	CMPQ R12, $(4*VECTORS)
	JLT  storeSome
	LEAQ (R10)(R10*2), R11
	EACH(SCATTER)
	JMP  next

storeSome:
	XORQ CX, CX

storeOne:
	VXORPD X0, X0, X0
	VFMADD231SD (R8)(CX*8), X7, X0
	VMOVSD X0, (R9)
	ADDQ R10, R9
	INCQ CX
	CMPQ CX, R12
	JLT  storeOne
	JMP  next

prefetch:
	ELEMENT
	PREFETCHT0 (R9)
	PREFETCHT0 64(R9)
	PREFETCHT0 128(R9)
	PREFETCHT0 192(R9)
	JMP        next

rarest:
	CMPL AX, $const_Prefetch
	JEQ  prefetch
	CMPL AX, $const_Div
	JLT  load
	JEQ  div
	CMPL AX, $const_SinCos
	JLT  sqrt
	JEQ  sincos
	CMPL AX, $const_Exp
	JEQ  exp
	CMPL AX, $const_Abs
	JLT  log
	JEQ  abs
	CMPL AX, $const_Max
	JLT  min
	JEQ  max
	VMOVUPD one<>(SB), Y4
	CMPL AX, $const_LessEq
	JLT  less
	JEQ  lessEq
	CMPL AX, $const_Select
	JEQ  select

done:
	VZEROUPPER
	MOVQ BX, ret+88(FP)
	RET

load:
	ELEMENT
	CMPQ R12, $(4*VECTORS)
	JLT  loadSome
	LEAQ (R10)(R10*2), R11
	EACH(GATHER)
	JMP  next

loadSome:
	XORQ CX, CX

loadOne:
	MOVQ (R9), AX
	ADDQ R10, R9

loadSpare:
	MOVQ AX, (DX)(CX*8)
	INCQ CX
	CMPQ CX, R12
	JLT  loadOne
	CMPQ CX, $(4*VECTORS)
	JLT  loadSpare
	JMP  next

div:
	EACH(DIV)
	JMP next

sqrt:
	EACH(SQRT)
	JMP next

sincos:
	LEAVE_IF_OUTSIDE(largestAngle<>)
	XORQ CX, CX

sincosVector:
	// x = k pi/2 + r, with k in Y1, r in Y0 and -r^2 in Y3.
	VMOVUPD      (R8)(CX*1), Y0
	VMOVUPD      shifter<>(SB), Y1
	VFMADD231PD  twoOverPi<>(SB), Y0, Y1
	VSUBPD       shifter<>(SB), Y1, Y2
	VFNMADD231PD halfPi1<>(SB), Y2, Y0
	VFNMADD231PD halfPi2<>(SB), Y2, Y0
	VFNMADD231PD halfPi3<>(SB), Y2, Y0
	VXORPD       signBit<>(SB), Y0, Y3
	VMULPD       Y0, Y3, Y3

	VMOVUPD fact17<>(SB), Y4
	VMOVUPD fact16<>(SB), Y5
	TERMS(fact15<>, fact14<>)
	TERMS(fact13<>, fact12<>)
	TERMS(fact11<>, fact10<>)
	TERMS(fact9<>, fact8<>)
	TERMS(fact7<>, fact6<>)
	TERMS(fact5<>, fact4<>)
	TERMS(fact3<>, fact2<>)
	VMULPD      Y0, Y3, Y6
	VFMADD213PD Y0, Y6, Y4
	VFMADD213PD one<>(SB), Y3, Y5

	// Bit 0 of k swaps the two. Bit 1 negates the sine, bit 0 xor bit 1 the cosine.
	VPSLLQ    $63, Y1, Y6
	VPSLLQ    $62, Y1, Y7
	VANDPD    signBit<>(SB), Y7, Y7
	VBLENDVPD Y6, Y5, Y4, Y8
	VBLENDVPD Y6, Y4, Y5, Y9
	VXORPD    Y7, Y8, Y8
	VXORPD    Y7, Y6, Y6
	VXORPD    Y6, Y9, Y9
	VMOVUPD   Y8, (DX)(CX*1)
	VMOVUPD   Y9, (R10)(CX*1)
	ADDQ      $32, CX
	CMPQ      CX, $(32*VECTORS)
	JLT       sincosVector
	JMP       next

exp:
	LEAVE_IF_OUTSIDE(largestExponent<>)
	XORQ CX, CX

expVector:
	// x = k log 2 + r, with k in Y1 and r in Y0. The odd and the even terms
	// are summed side by side, in powers of r^2.
	VMOVUPD      (R8)(CX*1), Y0
	VMOVUPD      shifter<>(SB), Y1
	VFMADD231PD  log2e<>(SB), Y0, Y1
	VSUBPD       shifter<>(SB), Y1, Y2
	VFNMADD231PD ln2a<>(SB), Y2, Y0
	VFNMADD231PD ln2b<>(SB), Y2, Y0
	VMULPD       Y0, Y0, Y3
	VMOVUPD      fact13<>(SB), Y4
	VMOVUPD      fact12<>(SB), Y5
	TERMS(fact11<>, fact10<>)
	TERMS(fact9<>, fact8<>)
	TERMS(fact7<>, fact6<>)
	TERMS(fact5<>, fact4<>)
	TERMS(fact3<>, fact2<>)
	VFMADD213PD  Y5, Y0, Y4
	VFMADD213PD  Y0, Y3, Y4
	VADDPD       one<>(SB), Y4, Y4
	VPSLLQ       $52, Y1, Y1
	VPADDQ       Y1, Y4, Y4
	VMOVUPD      Y4, (DX)(CX*1)
	ADDQ         $32, CX
	CMPQ         CX, $(32*VECTORS)
	JLT          expVector
	JMP          next

abs:
	VMOVUPD magnitude<>(SB), Y4
	EACH(ABS)
	JMP next

min:
	EACH(MIN)
	JMP next

max:
	EACH(MAX)
	JMP next

less:
	EACH(LESS)
	JMP next

lessEq:
	EACH(LESSEQ)
	JMP next

select:
	VXORPD Y5, Y5, Y5
	EACH(SELECT)
	JMP next

log:
	VMOVUPD   leastNormal<>(SB), Y3
	VMOVUPD   largestFloat<>(SB), Y4
	VXORPD    Y2, Y2, Y2
	EACH(ABNORMAL)
	VMOVMSKPD Y2, AX
	TESTL     AX, AX
	JNZ       done
	XORQ      CX, CX

logVector:
	// x = 2^k (1 + f), with k in Y1 and f in Y0. With s = f / (2 + f) in Y2, the logarithm
	// of 1 + f is f - s (f - the series), whose odd and even terms are summed in powers of s^4.
	VMOVUPD      (R8)(CX*1), Y0
	VPADDQ       rootHalfToOne<>(SB), Y0, Y0
	VPSRLQ       $52, Y0, Y1
	VORPD        twoTo52<>(SB), Y1, Y1
	VSUBPD       twoTo52AndBias<>(SB), Y1, Y1
	VANDPD       fraction<>(SB), Y0, Y0
	VPADDQ       rootHalf<>(SB), Y0, Y0
	VADDPD       one<>(SB), Y0, Y2
	VSUBPD       one<>(SB), Y0, Y0
	VDIVPD       Y2, Y0, Y2
	VMULPD       Y2, Y2, Y6
	VMULPD       Y6, Y6, Y3
	VMOVUPD      odd21<>(SB), Y4
	VMOVUPD      odd19<>(SB), Y5
	TERMS(odd17<>, odd15<>)
	TERMS(odd13<>, odd11<>)
	TERMS(odd9<>, odd7<>)
	TERMS(odd5<>, odd3<>)
	VFMADD213PD  Y5, Y6, Y4
	VFNMADD213PD Y0, Y6, Y4
	VFNMADD231PD Y4, Y2, Y0
	VFMADD231PD  ln2b<>(SB), Y1, Y0
	VFMADD231PD  ln2a<>(SB), Y1, Y0
	VMOVUPD      Y0, (DX)(CX*1)
	ADDQ         $32, CX
	CMPQ         CX, $(32*VECTORS)
	JLT          logVector
	JMP          next

#undef VECTORS
#undef EACH
#undef HELD
