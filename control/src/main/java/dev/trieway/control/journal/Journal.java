package dev.trieway.control.journal;

import static java.util.Objects.requireNonNull;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The journal of a running router: a snapshot, then the changes since. Threads use it in turn. */
public final class Journal implements AutoCloseable {
  private static final int SMALLEST_TO_COMPACT = 1 << 20;

  private final StateFolder folder;

  /**
   * Null after a failure that leaves the file's contents unknown, until a snapshot has replaced it.
   */
  private @Nullable JournalFile file;

  private long compactAt;

  /** The bytes of the records that cancel an earlier record of about the same length. */
  private long undoingBytes;

  private Journal(StateFolder folder) {
    this.folder = folder;
  }

  /**
   * Locks a folder and checks its journal, or starts one.
   *
   * @throws Failure if the folder is in use, or the journal is damaged or too new
   */
  public static Journal open(Path path) throws IOException {
    Journal journal = new Journal(StateFolder.lock(path));
    try {
      journal.recover();
      return journal;
    } catch (IOException | RuntimeException e) {
      journal.abandonFile();
      journal.folder.close();
      throw e;
    }
  }

  static void requireKnownVersion(Path journal, int version) {
    if (version != JournalFile.VERSION) {
      throw Failure.failed(
          journal
              + " has version "
              + version
              + ", and this trieway reads version "
              + JournalFile.VERSION
              + "; use a newer one");
    }
  }

  /** Hands over the acknowledged records in order. */
  public void replay(Consumer<JournalEntry> consumer) {
    JournalFile open = requireNonNull(file);
    int end = open.committedEnd();
    for (int offset = JournalFile.HEADER_BYTES; offset < end; ) {
      JournalFile.Found found = open.recordAt(offset, end);
      if (found == null) {
        throw damaged(
            end > open.capacity()
                ? "it is cut short"
                : "the record at offset " + offset + " fails its check");
      }
      consumer.accept(found.effect());
      offset = found.next();
    }
  }

  /** Notes an effect. It throws if there is no room, so call it before the effect shows. */
  public void append(JournalEntry effect) {
    try {
      requireNonNull(file).append(effect);
      count(effect);
    } catch (IOException e) {
      throw Failure.failed(
          "nothing was changed, since " + folder.journal() + " cannot be written", e);
    }
  }

  /**
   * Runs work that appends records, and returns once they are durable. If it throws, none counts.
   *
   * @param snapshot writes the present state, in case the journal is broken or half its records are
   *     obsolete
   */
  public void change(Runnable work, StateFolder.Contents snapshot) {
    if (isBroken() && !tryToCompact(snapshot)) {
      throw Failure.failed("nothing was changed, since the journal cannot be written");
    }
    try {
      work.run();
    } catch (RuntimeException | Error e) {
      abort();
      throw e;
    }
    commit();
    if (isWorthCompacting()) {
      tryToCompact(snapshot);
    }
  }

  /** {@return whether a snapshot has replaced the journal} If not, it logs why. */
  public boolean tryToCompact(StateFolder.Contents snapshot) {
    try {
      compact(snapshot);
      return true;
    } catch (IOException e) {
      Log.warn("cannot write a snapshot of the journal: " + Failure.of(e).getMessage());
      return false;
    }
  }

  void abort() {
    requireNonNull(file).abort();
  }

  /** Returns once what was appended is durable. */
  public void commit() {
    JournalFile open = requireNonNull(file);
    try {
      if (open.hasUncommitted()) {
        open.commit();
      }
    } catch (IOException e) {
      abandonFile();
      throw Failure.failed(
          "the change is in effect, but a restart may lose it: " + folder.journal(), e);
    }
  }

  /** {@return whether nothing can be appended before a snapshot} */
  boolean isBroken() {
    return file == null;
  }

  /** {@return whether about half of a journal that is not small has been undone} */
  boolean isWorthCompacting() {
    return file != null && file.size() >= compactAt && 4 * undoingBytes >= file.size();
  }

  /** Replaces the journal with a snapshot. If that cannot be written, the old one goes on. */
  public void compact(StateFolder.Contents snapshot) throws IOException {
    Object identity = identity();
    try {
      folder.rewrite(snapshot);
    } catch (IOException | RuntimeException e) {
      compactAt = (file == null ? 0L : file.size()) + SMALLEST_TO_COMPACT;
      if (!Objects.equals(identity, identity())) {
        abandonFile();
      }
      throw e;
    }
    abandonFile();
    recover();
  }

  @Override
  public void close() throws IOException {
    try (folder) {
      if (file != null) {
        file.trimAndClose();
        file = null;
      }
    }
  }

  private void recover() throws IOException {
    Files.deleteIfExists(folder.path.resolve("journal.new"));
    if (Files.notExists(folder.journal())) {
      folder.rewrite(_ -> {});
    }
    if (Files.size(folder.journal()) < JournalFile.HEADER_BYTES) {
      throw damaged("it is cut short");
    }
    JournalFile open = JournalFile.open(folder.journal());
    file = open;
    if (open.version() >= 0) {
      requireKnownVersion(folder.journal(), open.version());
    }
    if (open.version() < 0 || open.committedEnd() < 0) {
      throw damaged("its header fails its check");
    }
    undoingBytes = 0;
    replay(this::count);
    int dropped = open.resume();
    if (dropped > 0) {
      Log.warn(
          folder.journal()
              + ": dropped a torn tail of "
              + dropped
              + " bytes, which was never acknowledged");
    }
    compactAt = SMALLEST_TO_COMPACT;
  }

  private void count(JournalEntry effect) {
    if (effect.kind() == JournalEntry.Kind.REMOVE || effect.kind() == JournalEntry.Kind.UP) {
      undoingBytes += JournalFile.RECORD_HEADER_BYTES + 1 + effect.text().length();
    }
  }

  private @Nullable Object identity() {
    try {
      return Files.getAttribute(folder.journal(), "unix:ino");
    } catch (IOException gone) {
      return null;
    }
  }

  private void abandonFile() {
    JournalFile open = file;
    file = null;
    if (open != null) {
      try {
        open.close();
      } catch (IOException e) {
        Log.debug(e);
      }
    }
  }

  private Failure damaged(String how) {
    return Failure.failed(
        folder.journal()
            + " is damaged: "
            + how
            + "\nto keep all that is sound, run: trieway state repair "
            + folder.path);
  }
}
