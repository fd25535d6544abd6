package dev.trieway.control.base;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.forwarder.port.pcap.CaptureFormatException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Why a command failed: a message for the user, of one or more lines, and an exit status. Thrown by
 * an admin handler, it reaches the client with both.
 */
public final class Failure extends RuntimeException {
  /** The exit status of a command that could not do its work. */
  public static final int FAILED = 1;

  /** The exit status for wrong usage or bad input. */
  public static final int BAD_INPUT = 2;

  private static final long serialVersionUID = 1;

  private final int status;

  /** Makes a failure with one of the two statuses. */
  public Failure(int status, String message, @Nullable Throwable cause) {
    super(message, cause);
    this.status = status;
  }

  /** {@return a failure with status 1} */
  public static Failure failed(String message) {
    return new Failure(FAILED, message, null);
  }

  /** {@return the cause with its context, as in "cannot write x: permission denied"} */
  public static Failure failed(String what, Throwable cause) {
    Failure failure = of(cause);
    return new Failure(failure.status, what + ": " + failure.getMessage(), cause);
  }

  /** {@return a failure with status 2} */
  public static Failure badInput(String message) {
    return new Failure(BAD_INPUT, message, null);
  }

  /** {@return a failure that only sets the status, since the command's output says why} */
  public static Failure alreadyReported(int status) {
    return new Failure(status, "", null);
  }

  /** {@return what the user is told of any exception} */
  public static Failure of(Throwable thrown) {
    Throwable cause = thrown.getCause();
    String message = Objects.requireNonNullElse(thrown.getMessage(), thrown.toString());
    return switch (thrown) {
      case Failure failure -> failure;
      case CompletionException _, ExecutionException _, UncheckedIOException _ when cause != null ->
          of(cause);
      case BadInputException _, CaptureFormatException _, IllegalArgumentException _ ->
          new Failure(BAD_INPUT, message, thrown);
      case NoSuchFileException _ -> new Failure(BAD_INPUT, message + ": no such file", thrown);
      case AccessDeniedException _ -> new Failure(FAILED, message + ": permission denied", thrown);
      case FileAlreadyExistsException _ -> new Failure(FAILED, message + ": it exists", thrown);
      case IOException _, IllegalStateException _, RejectedExecutionException _ ->
          new Failure(FAILED, message, thrown);
      case InterruptedException _ -> new Failure(FAILED, "interrupted", thrown);
      case OutOfMemoryError _ -> new Failure(FAILED, "out of memory: " + message, thrown);
      default ->
          new Failure(
              FAILED, "internal error: " + thrown + " (TRIEWAY_DEBUG=1 shows where)", thrown);
    };
  }

  public int status() {
    return status;
  }

  @Override
  public String getMessage() {
    return Objects.requireNonNull(super.getMessage());
  }
}
