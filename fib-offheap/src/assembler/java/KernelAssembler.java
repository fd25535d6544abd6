import static com.github.icedland.iced.x86.asm.AsmRegisters.dword_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ebx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ecx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.edi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.esi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k0;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k1;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rbx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsp;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm0;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm1;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm2;
import static com.github.icedland.iced.x86.asm.AsmRegisters.zmm0;
import static com.github.icedland.iced.x86.asm.AsmRegisters.zmm1;

import com.github.icedland.iced.x86.asm.AsmRegister32;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.lookup.Routine;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Runs during the build, and writes each {@link Routine} as x86-64 code for the System V calling
 * convention. Its argument is the folder of the module's classes.
 */
final class KernelAssembler {
  private static final int OSXSAVE = 1 << 27;
  private static final int AVX2_BMI2 = 1 << 5 | 1 << 8;
  private static final int AVX512F = 1 << 16;

  // In XCR0: the registers that the operating system saves.
  private static final int SAVES_AVX = 0x06;
  private static final int SAVES_AVX512 = 0xe0;

  private KernelAssembler() {}

  public static void main(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0], Routine.class.getPackageName().split("\\."));
    for (Routine routine : Routine.values()) {
      int padding = -assemble(routine, 0).length & 63;
      Files.write(folder.resolve(routine.fileName()), assemble(routine, padding));
    }
  }

  private static byte[] assemble(Routine routine, int padding) {
    CodeAssembler code = new CodeAssembler(Long.SIZE);
    switch (routine) {
      case VECTOR_BYTES -> vectorBytes(code);
      case MULTIPLY -> repeat(code, () -> code.imul(eax, eax));
      case AVX2_GATHER -> repeat(code, () -> gatherEight(code));
      case AVX2_IPV4 -> new Avx2Descent(code, false).write(padding);
      case AVX2_IPV6 -> new Avx2Descent(code, true).write(padding);
      case AVX512_GATHER -> repeat(code, () -> gatherSixteen(code));
      case AVX512_IPV4 -> new Avx512Descent(code, false).write(padding);
      case AVX512_IPV6 -> new Avx512Descent(code, true).write(padding);
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    if (code.assemble(bytes::write, 0) instanceof String error) {
      throw new IllegalStateException(routine + ": " + error);
    }
    return bytes.toByteArray();
  }

  private static void vectorBytes(CodeAssembler code) {
    CodeLabel end = code.createLabel();
    code.push(rbx);
    code.xor(edi, edi);
    code.mov(eax, 1);
    code.cpuid();
    requireBits(code, ecx, OSXSAVE, end);
    code.xor(ecx, ecx);
    code.xgetbv();
    code.mov(esi, eax);
    requireBits(code, esi, SAVES_AVX, end);
    code.mov(eax, 7);
    code.cpuid();
    requireBits(code, ebx, AVX2_BMI2, end);
    code.mov(edi, 32);
    requireBits(code, esi, SAVES_AVX512, end);
    requireBits(code, ebx, AVX512F, end);
    code.mov(edi, 64);
    code.label(end);
    code.mov(eax, edi);
    code.pop(rbx);
    code.ret();
  }

  private static void requireBits(
      CodeAssembler code, AsmRegister32 flags, int bits, CodeLabel otherwise) {
    code.mov(r8d, flags);
    code.not(r8d);
    code.test(r8d, bits);
    code.jnz(otherwise);
  }

  private static void repeat(CodeAssembler code, Runnable body) {
    CodeLabel again = code.createLabel();
    code.label(again);
    body.run();
    code.dec(edi);
    code.jnz(again);
    code.vzeroupper();
    code.ret();
  }

  /** Every lane loads the return address. */
  private static void gatherEight(CodeAssembler code) {
    code.vpxor(ymm0, ymm0, ymm0);
    code.vpxor(ymm1, ymm1, ymm1);
    code.vpcmpeqd(ymm2, ymm0, ymm0);
    code.vpgatherdd(ymm1, dword_ptr(rsp, ymm0), ymm2);
  }

  private static void gatherSixteen(CodeAssembler code) {
    code.vpxor(ymm0, ymm0, ymm0);
    code.vpxor(ymm1, ymm1, ymm1);
    code.kxnorw(k1, k0, k0);
    code.vpgatherdd(zmm1.k1(), dword_ptr(rsp, zmm0));
  }
}
