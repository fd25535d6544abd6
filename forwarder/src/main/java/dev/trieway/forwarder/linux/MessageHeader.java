package dev.trieway.forwarder.linux;

/**
 * Offsets in {@code struct mmsghdr}, which begins with a {@code struct msghdr}, and in {@code
 * struct iovec}.
 */
final class MessageHeader {
  static final int NAME = 0;
  static final int NAME_LENGTH = 8;
  static final int VECTORS = 16;
  static final int VECTOR_COUNT = 24;
  static final int CONTROL = 32;
  static final int CONTROL_LENGTH = 40;
  static final int TRANSFERRED = 56;
  static final int BYTES = 64;

  static final int VECTOR_BASE = 0;
  static final int VECTOR_LENGTH = 8;
  static final int VECTOR_BYTES = 16;

  private MessageHeader() {}
}
