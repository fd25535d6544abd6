/** Longest-prefix match for IPv4 and IPv6, off the heap. It needs no JVM flag and no library. */
module dev.trieway.fib {
  requires static org.jspecify;

  exports dev.trieway.fib;
}
