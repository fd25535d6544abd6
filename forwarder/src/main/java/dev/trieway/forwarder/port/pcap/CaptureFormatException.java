package dev.trieway.forwarder.port.pcap;

import java.io.IOException;
import java.nio.file.Path;

/** A capture file is damaged, or is something else. The message names the place and the cause. */
public final class CaptureFormatException extends IOException {
  private static final long serialVersionUID = 1;

  CaptureFormatException(Path file, long offset, String cause) {
    super(file + ": at byte " + offset + ": " + cause);
  }
}
