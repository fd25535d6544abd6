import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ebx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ecx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.edi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rbx;

import com.github.icedland.iced.x86.asm.AsmRegister32;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.lookup.MachineCode;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Runs during the build, and writes each {@link MachineCode} as x86-64 code for the System V
 * calling convention. Its argument is the folder of the module's classes.
 */
final class DescentAssembler {
  private static final int OSXSAVE = 1 << 27;
  private static final int BMI1_AVX2_BMI2 = 1 << 3 | 1 << 5 | 1 << 8;

  /** In XCR0: the operating system saves the vector registers. */
  private static final int SAVES_AVX = 0x06;

  private DescentAssembler() {}

  public static void main(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0], MachineCode.class.getPackageName().split("\\."));
    for (MachineCode routine : MachineCode.values()) {
      for (int scale = 0; scale < routine.scales; scale++) {
        Files.write(folder.resolve(routine.fileName(scale)), assemble(routine, scale));
      }
    }
  }

  private static byte[] assemble(MachineCode routine, int scale) {
    CodeAssembler code = new CodeAssembler(Long.SIZE);
    switch (routine) {
      case HAS_AVX2 -> hasAvx2(code);
      case SHORT_IPV4 -> new ShortDescent(code, scale).write();
      case IPV4, IPV6 -> new FullDescent(code, routine == MachineCode.IPV6, scale).write();
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    if (code.assemble(bytes::write, 0) instanceof String error) {
      throw new IllegalStateException(routine + ": " + error);
    }
    return bytes.toByteArray();
  }

  private static void hasAvx2(CodeAssembler code) {
    CodeLabel end = code.createLabel();
    code.push(rbx);
    code.xor(edi, edi);
    code.mov(eax, 1);
    code.cpuid();
    requireBits(code, ecx, OSXSAVE, end);
    code.xor(ecx, ecx);
    code.xgetbv();
    requireBits(code, eax, SAVES_AVX, end);
    code.mov(eax, 7);
    code.cpuid();
    requireBits(code, ebx, BMI1_AVX2_BMI2, end);
    code.mov(edi, 1);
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
}
