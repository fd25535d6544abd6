package dev.trieway.forwarder.bpf;

/** How much memory is accessed. A load fills the rest of the register with zeros. */
public enum Width {
  BYTE(0x10),
  HALF(0x08),
  WORD(0x00),
  DOUBLE(0x18);

  final int bits;

  Width(int bits) {
    this.bits = bits;
  }
}
