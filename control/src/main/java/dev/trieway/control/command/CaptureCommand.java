package dev.trieway.control.command;

import dev.trieway.control.admin.handler.TapRequest;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.forwarder.observe.PcapngWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code trieway capture}. Each write ends with a block, so the file is whole after Ctrl-C too. */
@Command(
    name = "capture",
    sortOptions = false,
    description = {
      "Write packets to a pcapng file, drops included.",
      "It runs until Ctrl-C unless told. A packet must match every filter."
    })
public final class CaptureCommand extends ClientCommand {
  /** What {@code capture --json} prints. */
  record Summary(String file, long packets, long missed) {}

  @Parameters(
      paramLabel = "FILE",
      arity = "0..1",
      description = "Where to write. Default: standard output, for '| tcpdump -nr -'.")
  private String file = "-";

  @Option(
      names = "--snaplen",
      paramLabel = "BYTES",
      description = "Keep only the start of each frame.")
  private int snapLength = PcapngWriter.WHOLE_FRAMES;

  @Option(
      names = "--sample",
      paramLabel = "N",
      description = "Look at one packet in N, at random. The others are not slowed.")
  private @Nullable Integer sample;

  @Mixin private WatchOptions options = new WatchOptions();

  private @Nullable OutputStream output;
  private TapRequest.Progress progress = new TapRequest.Progress(0, 0);

  @Override
  protected void run() throws IOException {
    if (snapLength < 1 || snapLength > PcapngWriter.WHOLE_FRAMES) {
      throw Failure.badInput("--snaplen is from 1 to " + PcapngWriter.WHOLE_FRAMES);
    }
    if (file.equals("-") && (json() || StandardOutput.isTerminal())) {
      throw Failure.badInput("name a FILE, or pipe the capture: trieway capture | tcpdump -nr -");
    }
    TapRequest watch = options.toWatch(Long.MAX_VALUE, Long.MAX_VALUE, snapLength, sample);
    try {
      router().stream(TapRequest.CAPTURE, watch, this::write);
    } finally {
      if (output != null) {
        output.close();
      }
    }
    if (json()) {
      printJson(new Summary(file, progress.packets(), progress.missed()));
    } else {
      String missed =
          progress.missed() == 0 ? "" : ", and missed " + Amounts.grouped(progress.missed());
      Log.info("captured " + Amounts.counted(progress.packets(), "packet") + missed);
    }
  }

  /** The file is opened at the first reply, so a refused request leaves an old file alone. */
  private void write(byte[] reply) {
    try {
      if (output == null) {
        output = file.equals("-") ? new StandardOutput() : Files.newOutputStream(Path.of(file));
        Log.info("capturing");
      }
      output.write(reply, TapRequest.Progress.BYTES, reply.length - TapRequest.Progress.BYTES);
    } catch (IOException e) {
      throw Failure.failed("cannot write the capture", e);
    }
    TapRequest.Progress latest = TapRequest.Progress.read(reply);
    if (latest.missed() > 0 && progress.missed() == 0) {
      Log.warn("packets come faster than they are captured; narrow the filter, or use --sample");
    }
    progress = latest;
  }
}
