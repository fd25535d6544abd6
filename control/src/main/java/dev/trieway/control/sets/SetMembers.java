package dev.trieway.control.sets;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.journal.Journal;
import dev.trieway.control.journal.JournalEntry;
import dev.trieway.control.journal.JournalFile;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.ActivePolicy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The members that commands have added to sets. A method returns once every forwarding path applies
 * the change and, with a {@code state_dir}, once it is durable. They have a journal of their own in
 * {@code sets}, and never wait for the control thread, so loading a large table does not delay a
 * ban.
 */
public final class SetMembers implements AutoCloseable {
  /** In all sets together. */
  public static final int MAX_MEMBERS = 1_000_000;

  /** Waits are capped, since the wall clock may be set meanwhile. */
  private static final long LONGEST_WAIT_MS = 1000;

  private final ActivePolicy policy;
  private final @Nullable Path folder;
  private final Map<String, Map<Prefix, SetMember>> bySet = new TreeMap<>();
  private final NavigableSet<SetMember> byTime =
      new TreeSet<>(
          Comparator.comparingLong(SetMember::until)
              .thenComparing(SetMember::prefix)
              .thenComparing(SetMember::set));
  private @Nullable Journal journal;
  private boolean closed;

  /** Restores what a {@code state_dir} holds, if there is one. Its lock must be held. */
  public SetMembers(ActivePolicy policy, @Nullable Path stateDir) {
    this.policy = policy;
    folder = stateDir == null ? null : stateDir.resolve("sets");
    if (folder != null && Files.exists(folder)) {
      openJournal(folder)
          .replay(effect -> {
            SetMember member = SetMember.parse(effect.text());
            forget(member);
            if (effect.kind() == JournalEntry.Kind.ADD
                && member.until() > System.currentTimeMillis()) {
              remember(member);
            }
          });
      bySet.forEach((set, members) -> policy.add(set, members.keySet()));
    }
    Thread.ofPlatform().daemon().name("trieway-sets").start(this::expire);
  }

  /**
   * Adds members, or changes their expiry.
   *
   * @return how many were new
   */
  public synchronized int add(String set, List<Prefix> prefixes, long until) {
    checkOpen();
    Map<Prefix, SetMember> present = bySet.getOrDefault(set, Map.of());
    List<Prefix> fresh = prefixes.stream().filter(prefix -> !present.containsKey(prefix)).toList();
    if (fresh.size() + bySet.values().stream().mapToLong(Map::size).sum() > MAX_MEMBERS) {
      throw Failure.failed(
          "commands can add at most %,d members in all; put long lists in files"
              .formatted(MAX_MEMBERS));
    }
    List<SetMember> members =
        prefixes.stream().map(prefix -> new SetMember(set, prefix, until)).toList();
    List<SetMember> replaced = present(set, prefixes);
    commit(replaced, members, () -> policy.add(set, fresh));
    notifyAll();
    return fresh.size();
  }

  /** {@return how many of these were members that a command had added} */
  public synchronized int remove(String set, List<Prefix> prefixes) {
    checkOpen();
    List<SetMember> leaving = present(set, prefixes);
    commit(leaving, List.of(), () -> removeFromPolicy(leaving));
    return leaving.size();
  }

  /** {@return how many members commands had added to the set} */
  public synchronized int flush(String set) {
    return remove(set, List.copyOf(bySet.getOrDefault(set, Map.of()).keySet()));
  }

  /** {@return how many members commands have added to each set} A set may have left the config. */
  public synchronized Map<String, Integer> counts() {
    return bySet.entrySet().stream()
        .collect(Collectors.toMap(Map.Entry::getKey, each -> each.getValue().size()));
  }

  public synchronized List<SetMember> of(String set) {
    return new ArrayList<>(bySet.getOrDefault(set, Map.of()).values());
  }

  @Override
  public synchronized void close() throws IOException {
    closed = true;
    notifyAll();
    if (journal != null) {
      journal.close();
    }
  }

  private synchronized void expire() {
    try {
      while (!closed) {
        long now = System.currentTimeMillis();
        List<SetMember> due = byTime.stream().takeWhile(member -> member.until() <= now).toList();
        if (due.isEmpty()) {
          wait(byTime.isEmpty() ? 0 : Math.min(LONGEST_WAIT_MS, byTime.first().until() - now));
        } else if (!tryToExpire(due)) {
          wait(LONGEST_WAIT_MS);
        }
      }
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
    }
  }

  /**
   * Members expire on time even if the disk is full. Their journal records serve only to trigger a
   * snapshot.
   */
  private boolean tryToExpire(List<SetMember> due) {
    try {
      removeFromPolicy(due);
    } catch (RuntimeException e) {
      Log.error("cannot take out the members whose time is up", e);
      return false;
    }
    due.forEach(this::forget);
    try {
      commit(due, List.of(), () -> {});
    } catch (Failure e) {
      Log.debug(e);
    }
    return true;
  }

  private void removeFromPolicy(List<SetMember> members) {
    members.stream()
        .collect(
            Collectors.groupingBy(
                SetMember::set, Collectors.mapping(SetMember::prefix, Collectors.toList())))
        .forEach(policy::remove);
  }

  private void commit(List<SetMember> leaving, List<SetMember> joining, Runnable change) {
    Journal open = journal == null && folder != null ? openJournal(folder) : journal;
    Runnable apply =
        () -> {
          change.run();
          leaving.forEach(this::forget);
          joining.forEach(this::remember);
        };
    if (open == null) {
      apply.run();
    } else {
      open.change(
          () -> {
            leaving.forEach(member -> open.append(member.as(JournalEntry.Kind.REMOVE)));
            joining.forEach(member -> open.append(member.as(JournalEntry.Kind.ADD)));
            apply.run();
          },
          this::writeSnapshot);
    }
  }

  private void writeSnapshot(JournalFile file) throws IOException {
    for (Map<Prefix, SetMember> members : bySet.values()) {
      for (SetMember member : members.values()) {
        file.append(member.as(JournalEntry.Kind.ADD));
      }
    }
  }

  private Journal openJournal(Path path) {
    try {
      journal = Journal.open(path);
      return journal;
    } catch (IOException e) {
      throw Failure.failed("cannot keep the sets' members in " + path, e);
    }
  }

  private List<SetMember> present(String set, List<Prefix> prefixes) {
    return prefixes.stream()
        .map(bySet.getOrDefault(set, Map.of())::get)
        .filter(Objects::nonNull)
        .toList();
  }

  private void remember(SetMember member) {
    bySet.computeIfAbsent(member.set(), _ -> new HashMap<>()).put(member.prefix(), member);
    if (member.until() != SetMember.FOREVER) {
      byTime.add(member);
    }
  }

  private void forget(SetMember member) {
    bySet.computeIfPresent(
        member.set(),
        (_, members) -> {
          SetMember known = members.remove(member.prefix());
          if (known != null) {
            byTime.remove(known);
          }
          return members.isEmpty() ? null : members;
        });
  }

  private void checkOpen() {
    if (closed) {
      throw Failure.failed("the router is stopping");
    }
  }
}
