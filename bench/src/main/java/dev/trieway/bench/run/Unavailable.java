package dev.trieway.bench.run;

import dev.trieway.bench.report.Result;
import java.io.IOException;

/** Says that a peer or a case cannot run on this machine. The report names it as skipped. */
public final class Unavailable extends IOException {
  private static final long serialVersionUID = 1;

  private final String what;
  private final String why;

  public Unavailable(String what, String why) {
    super(what + ": " + why);
    this.what = what;
    this.why = why;
  }

  /** Records the skip. */
  public void report(Result result) {
    result.skip(what, why);
  }
}
