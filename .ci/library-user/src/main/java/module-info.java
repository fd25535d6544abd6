module example {
  requires dev.trieway.fib;
}
