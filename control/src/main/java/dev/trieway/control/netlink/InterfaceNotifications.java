package dev.trieway.control.netlink;

/**
 * Reads the common parts of rtnetlink's notifications about links, addresses, sysctls and traffic
 * control.
 */
public final class InterfaceNotifications {
  /** Stands for the settings of all interfaces, or for a notification about no interface. */
  public static final int ALL = -1;

  private static final int FIRST_TC = 36;
  private static final int LAST_TC = 46;
  private static final int NEW_SETTINGS = 80;
  private static final int DELETE_SETTINGS = 81;
  private static final int SETTINGS_HEADER_BYTES = 4;
  private static final int SETTINGS_INDEX = 1;
  private static final int IGNORE_ROUTES_WITH_LINKDOWN = 6;

  private InterfaceNotifications() {}

  /** {@return the index of the interface that a message is about, or {@link #ALL}} */
  public static int indexOf(Message message) {
    int type = message.type();
    if (type == NEW_SETTINGS || type == DELETE_SETTINGS) {
      return Math.max(ALL, AttributeMap.of(message, SETTINGS_HEADER_BYTES).i32(SETTINGS_INDEX));
    }
    boolean hasIndex =
        (type >= LinkMessage.NEW && type <= AddressMessage.DELETE)
            || (type >= FIRST_TC && type <= LAST_TC);
    return hasIndex ? message.i32(4) : ALL;
  }

  /** {@return whether the message is about an interface's sysctls} */
  public static boolean isAboutSettings(Message message) {
    return message.type() == NEW_SETTINGS;
  }

  /** {@return whether the message may report a change to {@code ignore_routes_with_linkdown}} */
  public static boolean isAboutLinkDown(Message message) {
    return message.type() == NEW_SETTINGS
        && AttributeMap.of(message, SETTINGS_HEADER_BYTES).has(IGNORE_ROUTES_WITH_LINKDOWN);
  }
}
