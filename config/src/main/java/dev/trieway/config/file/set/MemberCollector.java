package dev.trieway.config.file.set;

import dev.trieway.config.file.text.AddressRange;
import dev.trieway.config.file.text.Cells;
import dev.trieway.config.file.text.MaskedPrefixes;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.AddressSet;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Takes the entries that are found in a file, and makes the checks that need the whole file. */
final class MemberCollector {
  private static final int MAPPED_LENGTH = 96;

  /**
   * A heading or key with such a name may list the opposite of the rest, as "allow" does beside
   * "block".
   */
  private static final Pattern OPPOSITE_GROUP =
      Pattern.compile("(?i)allow|white|safe|unblock|permit|trust|exce?pt|exclu|ignor|nomatch");

  final SetOptions options;
  final Problems problems;
  private final Place file;
  private final AddressSet.Builder set;
  private final long limit;
  private final Map<MemberMark, Long> counts = new EnumMap<>(MemberMark.class);
  private final List<Prefix> denied = new ArrayList<>();

  /** The first list that had an entry, by family. */
  private final Map<Family, String> lists = new EnumMap<>(Family.class);

  /** The first {@link Problems#LIMIT} mistyped lines. */
  private final List<Problem> mistyped = new ArrayList<>();

  private @Nullable String firstGroup;
  private long mistypedCount;
  private long count;

  /**
   * Whether the file is a router's prefix list, in which {@code deny} always marks an exception.
   */
  boolean isPrefixList;

  MemberCollector(
      String name, SetOptions options, Problems problems, AddressSet.Builder set, long limit) {
    this.options = options;
    this.problems = problems;
    this.set = set;
    this.limit = limit;
    file = Place.wholeFile(name);
  }

  /**
   * {@return the prefixes of ADDRESS, ADDRESS/LENGTH, ADDRESS/NETMASK or FIRST-LAST} Host bits are
   * cleared, as ipset and nft do.
   */
  static List<Prefix> prefixesOf(String text) {
    int dash = text.indexOf('-');
    if (dash > 0) {
      return Prefix.ofRange(
          AddressParser.address(text.substring(0, dash)).unmapped(),
          AddressParser.address(text.substring(dash + 1)).unmapped());
    }
    int slash = text.indexOf('/');
    Address address = AddressParser.address(slash < 0 ? text : text.substring(0, slash));
    Prefix prefix =
        slash < 0
            ? Prefix.host(address)
            : Prefix.covering(
                address, MaskedPrefixes.lengthOf(address, text.substring(slash + 1), true));
    // Lists of bogons have ::ffff:0:0/96 itself, and do not mean all of IPv4.
    return List.of(prefix.length() > MAPPED_LENGTH ? prefix.unmapped() : prefix);
  }

  long count() {
    return count;
  }

  /**
   * Adds an entry, or notes that it is mistyped.
   *
   * @param list the name of the list or JSON key that it stands under, or ""
   */
  void add(String text, MemberMark mark, String list, Place place) {
    try {
      add(parseEntry(text.indexOf(' ') < 0 ? text : resolveRange(text, place)), mark, list, place);
    } catch (IllegalArgumentException e) {
      mistyped(place, String.valueOf(e.getMessage()));
    }
  }

  /**
   * The fast path: adds a line that is one well-formed address, prefix or range.
   *
   * @return false, with nothing added, for any other line
   */
  boolean addIfPlain(String line, String group, String list, Place place) {
    if (!AddressWord.hasOnlyAddressCharacters(line)) {
      return false;
    }
    List<Prefix> prefixes;
    try {
      prefixes = parseEntry(line);
    } catch (IllegalArgumentException notPlain) {
      return false;
    }
    checkGroup(group, place);
    add(prefixes, MemberMark.NONE, list, place);
    return true;
  }

  private static List<Prefix> parseEntry(String text) {
    if (text.equals("0.0.0.0") || text.equals("::")) {
      throw new IllegalArgumentException(
          "%s alone is no host's address; %1$s/0 is every address".formatted(text));
    }
    return prefixesOf(text);
  }

  /**
   * Decides what "A to B" or "A - B words" means, and returns the entry. It may be a range, or A
   * with a note that mentions B. It is taken for a range if it starts or ends on the boundary of a
   * /24 (in IPv6, a /120).
   */
  private String resolveRange(String text, Place place) {
    String[] words = text.split(" ", 3);
    Address first = Address.parseOrNull(words[0]);
    Address last = Address.parseOrNull(words[2]);
    if (options.chooses(SetOptions.RANGE)
        || (first != null && last != null && new AddressRange(first, last).hasAlignedEnd())) {
      return words[0] + "-" + words[2];
    }
    if (options.column() != null && Cells.isNumber(options.column())) {
      return words[0];
    }
    throw new BadInputException(
        place,
        Terminal.quote(text)
            + " may be a range, or an address and a note; write FIRST-LAST or start the note with #, or give the set column = \"range\" or the first address's column number");
  }

  private void add(List<Prefix> prefixes, MemberMark mark, String list, Place place) {
    String first =
        list.isEmpty() || options.column() != null
            ? null
            : lists.putIfAbsent(prefixes.getFirst().family(), list);
    if (first != null && !first.equals(list)) {
      throw whichColumn(place, List.of(first, list), "");
    }
    for (Prefix prefix : prefixes) {
      add(prefix, mark, place);
    }
  }

  void add(Prefix prefix, MemberMark mark, Place place) {
    if (++count > limit) {
      throw new BadInputException(
          place, "more than %,d entries, which is the limit".formatted(limit));
    }
    if (mark != MemberMark.NONE) {
      counts.merge(mark, 1L, Long::sum);
    }
    if (mark == MemberMark.DENY) {
      denied.add(prefix);
    } else {
      set.add(
          prefix,
          mark != MemberMark.NOT
              && (mark != MemberMark.PERMIT || !Boolean.TRUE.equals(options.denyIsMember())));
    }
  }

  /**
   * Checks the heading or key that an entry stands under, or "". Groups form one list together,
   * unless the name of only one of them suggests an allow list.
   */
  void checkGroup(String group, Place place) {
    String first = Objects.requireNonNullElse(firstGroup, group);
    firstGroup = first;
    if (options.column() == null
        && !first.equals(group)
        && OPPOSITE_GROUP.matcher(first).find() != OPPOSITE_GROUP.matcher(group).find()) {
      throw whichColumn(
          place,
          Stream.of(first, group).map(name -> name.isEmpty() ? "no name" : name).toList(),
          "");
    }
  }

  /** Notes a line that should have had a member. The rest of the file loads without it. */
  void mistyped(Place place, String cause) {
    if (++mistypedCount <= Problems.LIMIT) {
      mistyped.add(new Problem(place, "skipped: " + cause, true));
    }
  }

  /** {@return the error for addresses in several places} */
  static BadInputException whichColumn(Place place, List<String> names, String otherChoice) {
    return new BadInputException(
        place,
        "there are addresses under %s; give the set a 'column' that says which are its members, or column = \"all\"%s"
            .formatted(
                names.stream().limit(4).map(Terminal::quote).collect(Collectors.joining(" and ")),
                otherChoice));
  }

  void finish() {
    if (mistypedCount > count) {
      Problem first = mistyped.getFirst();
      throw new BadInputException(
          first.place(),
          "%s; most of the file is no list of addresses"
              .formatted(first.cause().substring("skipped: ".length())));
    }
    mistyped.forEach(problems::add);
    if (mistypedCount > mistyped.size()) {
      problems.warn(file, "%,d lines were skipped in all".formatted(mistypedCount));
    }
    boolean denyIsMember = denyIsMember();
    denied.forEach(prefix -> set.add(prefix, denyIsMember));
    if (count == 0 && options.column() != null) {
      problems.warn(file, "the file has no address under " + Terminal.quote(options.column()));
    } else if (count == 0) {
      problems.warn(file, "the file gives no members");
    }
  }

  /**
   * Decides what {@code deny} means. It marks an exception in a prefix list or inside another
   * entry, and a member if the file has no other entries. Anything else is ambiguous.
   */
  private boolean denyIsMember() {
    if (options.denyIsMember() != null) {
      return options.denyIsMember();
    }
    if (counts.containsKey(MemberMark.PERMIT) && counts.containsKey(MemberMark.BLOCK)) {
      throw new BadInputException(
          file,
          "some entries are to be allowed, and others blocked; give the set deny = \"member\" to make exceptions of the first");
    }
    if (denied.isEmpty() || isPrefixList) {
      return false;
    }
    if (denied.size() + counts.getOrDefault(MemberMark.NOT, 0L) == count) {
      return true;
    }
    AddressSet others = set.build();
    for (Prefix prefix : denied) {
      int around = others.longestMatch(prefix);
      if (prefix.length() > 0
          && (around < 0 || others.get(prefix.family(), around).length() == 0)) {
        throw new BadInputException(
            file,
            "'deny %s' lies in no other entry, so it may be a member or an exception; give the set deny = \"member\" or deny = \"exception\""
                .formatted(prefix));
      }
    }
    return false;
  }
}
