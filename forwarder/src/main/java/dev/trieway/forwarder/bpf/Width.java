package dev.trieway.forwarder.bpf;

/** How much memory is accessed. A load fills the rest of the register with zeros. */
public enum Width {
  U8(0x10, 1),
  U16(0x08, 2),
  U32(0x00, 4),
  U64(0x18, 8);

  final int opcode;
  final int bytes;

  Width(int opcode, int bytes) {
    this.opcode = opcode;
    this.bytes = bytes;
  }
}
