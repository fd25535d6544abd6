package dev.trieway.control.command;

import dev.trieway.control.admin.handler.TapRequest;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Log;
import dev.trieway.forwarder.observe.PacketRecord;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "trace",
    sortOptions = false,
    description = {
      "Show how the router handles the next packets, step by step.",
      "It stops after 10 unless told. A packet must match every filter."
    })
public final class TraceCommand extends ClientCommand {
  private static final int DEFAULT_COUNT = 10;

  @Mixin private WatchOptions options = new WatchOptions();

  private long shown;
  private long missed;

  @Override
  protected void run() {
    TapRequest watch = options.toWatch(DEFAULT_COUNT, Long.MAX_VALUE, 0, null);
    router().stream(
        TapRequest.TRACE,
        watch,
        traced -> {
          missed = traced.missed();
          if (traced.packet() == null) {
            Log.info("waiting for " + Amounts.counted(watch.count(), "packet"));
          } else {
            print(traced.packet());
          }
        });
    if (missed > 0) {
      Log.warn(Amounts.counted(missed, "matching packet") + " came too fast to be traced");
    }
  }

  private void print(TapRequest.Packet packet) {
    if (json()) {
      printJson(packet);
    } else {
      String where = packet.worker() < 0 ? " in the kernel" : " on worker " + packet.worker();
      println("Packet " + ++shown + " at " + packet.time() + where);
      for (PacketRecord.Step step : packet.steps()) {
        println("  %-9s %s".formatted(step.stage(), step.detail()));
      }
      out().println();
    }
    out().flush();
  }
}
