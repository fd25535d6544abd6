package example;

import dev.trieway.fib.Ipv4Fib;

/** Prints the value of 192.0.2.0/24 for an address in it, and -1 for one outside. */
public final class Lookup {
  public static void main(String[] args) {
    try (Ipv4Fib fib = Ipv4Fib.create();
        Ipv4Fib.Reader reader = fib.reader()) {
      fib.put(0xc0000200, 24, 7);
      System.out.println(reader.lookup(0xc0000209) + " " + reader.lookup(0xc0000309));
    }
  }
}
