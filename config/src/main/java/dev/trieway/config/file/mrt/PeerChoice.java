package dev.trieway.config.file.mrt;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.fib.Address;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The peer that the user picked, by address or by AS number, or all peers if none was picked. */
final class PeerChoice {
  private static final int LISTED_PEERS = 50;

  private final @Nullable String choice;
  private final Predicate<Peer> wanted;
  private final Place file;
  private final Set<Peer> others = new LinkedHashSet<>();
  private boolean matched;

  PeerChoice(@Nullable String choice, Place file) {
    this.choice = choice;
    this.file = file;
    if (choice == null) {
      wanted = _ -> true;
      return;
    }
    try {
      if (RouteGrammar.looksLikeAddress(choice)) {
        Address address = AddressParser.address(choice);
        wanted = peer -> peer.address().equals(address);
      } else {
        long as = RouteNumbers.parse("an AS", choice.replaceFirst("(?i)^AS", ""), 0, 0xffff_ffffL);
        wanted = peer -> peer.as() == as;
      }
    } catch (IllegalArgumentException e) {
      throw new BadInputException(
          file, "a peer is picked by its address or AS number, not by " + Terminal.quote(choice));
    }
  }

  /** Refuses the file if the peer was not in it, and names those that were. */
  void checkFound() {
    if (choice != null && !matched) {
      throw new BadInputException(
          file,
          "no routes from the peer "
              + Terminal.quote(choice)
              + others.stream()
                  .map(Peer::toString)
                  .collect(Collectors.joining(", ", "; its peers include: ", "")));
    }
  }

  boolean isWanted(Peer peer) {
    boolean found = wanted.test(peer);
    matched |= found;
    if (!matched && others.size() < LISTED_PEERS) {
      others.add(peer);
    }
    return found;
  }
}
