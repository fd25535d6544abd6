package dev.trieway.forwarder.linux;

/**
 * The system calls in use, with their numbers on x86-64 and on AArch64.
 *
 * <p>A call returns what the kernel does: the result, or the negated {@link Errno}. Any thread may
 * make it. Pointers are passed as plain addresses, so the caller keeps the memory alive.
 */
enum Syscall {
  ACCEPT4(288, 242),
  BIND(49, 200),
  BPF(321, 280),
  CAPGET(125, 90),
  CLOSE(3, 57),
  CONNECT(42, 203),
  EVENTFD2(290, 19),
  FCNTL(72, 25),
  FSTATFS(138, 44),
  FTRUNCATE(77, 46),
  GETPRIORITY(140, 141),
  GETSOCKOPT(55, 209),
  IOCTL(16, 29),
  LISTEN(50, 201),
  MEMFD_CREATE(319, 279),
  MMAP(9, 222),
  MUNMAP(11, 215),
  OPENAT(257, 56),
  PPOLL(271, 73),
  PRCTL(157, 167),
  PREADV2(327, 286),
  PROCESS_VM_READV(310, 270),
  READ(0, 63),
  RECVFROM(45, 207),
  RECVMMSG(299, 243),
  RECVMSG(47, 212),
  RT_SIGACTION(13, 134),
  SCHED_GETAFFINITY(204, 123),
  SCHED_SETAFFINITY(203, 122),
  SCHED_SETATTR(314, 274),
  SENDMMSG(307, 269),
  SENDMSG(46, 211),
  SENDTO(44, 206),
  SETNS(308, 268),
  SETSOCKOPT(54, 208),
  SOCKET(41, 198),
  WRITE(1, 64);

  static {
    // The first call links the call site, which no packet should have to wait for.
    CLOSE.attempt(-1, 0, 0, 0);
  }

  private final int number;

  Syscall(int x86, int arm) {
    String architecture = System.getProperty("os.arch");
    number =
        switch (architecture) {
          case "amd64" -> x86;
          case "aarch64" -> arm;
          default ->
              throw new UnsupportedOperationException(
                  "Trieway runs on x86-64 and AArch64, not on " + architecture);
        };
  }

  /** {@return the result, or -1 for any failure} Unlike {@link #call}, it never allocates. */
  long attempt(long a, long b, long c, long d) {
    return attempt(a, b, c, d, 0);
  }

  long attempt(long a, long b, long c, long d, long e) {
    return Libc.syscallWithoutErrno(number, a, b, c, d, e);
  }

  long call(long a, long b) {
    return call(a, b, 0, 0, 0, 0);
  }

  long call(long a, long b, long c) {
    return call(a, b, c, 0, 0, 0);
  }

  long call(long a, long b, long c, long d) {
    return call(a, b, c, d, 0, 0);
  }

  long call(long a, long b, long c, long d, long e, long f) {
    return Libc.syscall(number, a, b, c, d, e, f);
  }
}
