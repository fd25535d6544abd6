package dev.trieway.forwarder.linux;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Error numbers, which are the same on x86-64 and AArch64. */
public final class Errno {
  public static final int EPERM = 1;
  public static final int ENOENT = 2;
  public static final int ESRCH = 3;
  public static final int EINTR = 4;
  public static final int EIO = 5;
  public static final int ENXIO = 6;
  public static final int EAGAIN = 11;
  public static final int EACCES = 13;
  public static final int EBUSY = 16;
  public static final int EEXIST = 17;
  public static final int ENODEV = 19;
  public static final int EINVAL = 22;
  public static final int EMSGSIZE = 90;
  public static final int EADDRINUSE = 98;
  public static final int EPROTONOSUPPORT = 93;
  public static final int EOPNOTSUPP = 95;
  public static final int EAFNOSUPPORT = 97;
  public static final int ENETDOWN = 100;
  public static final int ENOBUFS = 105;
  public static final int ECONNREFUSED = 111;

  private static final Map<Integer, String> DESCRIPTIONS = new ConcurrentHashMap<>();

  private Errno() {}

  /** The C library's words for an error number. */
  public static String describe(int errno) {
    return DESCRIPTIONS.computeIfAbsent(errno, Libc::strerror);
  }

  /** Returns a call's result, or throws if it is a negated error number. */
  public static long check(long result, String action) throws LinuxException {
    if (result < 0) {
      throw new LinuxException(action, (int) -result);
    }
    return result;
  }
}
