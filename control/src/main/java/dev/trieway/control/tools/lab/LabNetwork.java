package dev.trieway.control.tools.lab;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;

/**
 * Ordinary Linux hosts around a router's namespace, on addresses set aside for benchmarks.
 *
 * <pre>
 * host NAME                                  router
 * eth0  198.18.N.2, 2001:2:0:N::2  --veth--  NAME  198.18.N.1, 2001:2:0:N::1
 * </pre>
 */
public record LabNetwork(Lab lab, Namespace router) implements AutoCloseable {
  /** A host, whose default routes point at the router, and the number of its network. */
  public record Site(String name, int number, Namespace host) {
    /** {@return the host's address} */
    public String address(Family family) {
      return address(family, 2);
    }

    /** {@return an address on the site's network} */
    public String address(Family family, int last) {
      return (family == Family.IPV4 ? "198.18.%s.%s" : "2001:2:0:%s::%s").formatted(number, last);
    }

    /** {@return the router's address on the site's network} */
    public String gateway(Family family) {
      return address(family, 1);
    }
  }

  /** {@return a router's namespace with no hosts yet} */
  public static LabNetwork create() throws IOException {
    Lab lab = Lab.create();
    return new LabNetwork(lab, lab.namespace("router"));
  }

  /** {@return a new host, joined to the router's interface of the same name} */
  public Site addSite(String name, int number, String... linkOptions) throws IOException {
    Site site = new Site(name, number, lab.namespace(name));
    connect(site, linkOptions);
    return site;
  }

  /** Makes the site's link, addresses and default routes. */
  public void connect(Site site, String... linkOptions) throws IOException {
    lab.link(router, site.name(), site.host(), "eth0", linkOptions);
    router.ip(
        "address add " + site.gateway(Family.IPV4) + "/24 dev " + site.name(),
        "address add " + site.gateway(Family.IPV6) + "/64 dev " + site.name() + " nodad");
    site.host()
        .ip(
            "address add " + site.address(Family.IPV4) + "/24 dev eth0",
            "address add " + site.address(Family.IPV6) + "/64 dev eth0 nodad",
            "route add default via " + site.gateway(Family.IPV4),
            "route add default via " + site.gateway(Family.IPV6));
  }

  /**
   * Makes a host's end of its link behave like a NIC: it accepts the frames that XDP sends to it,
   * and finishes its checksums. By default a veth does neither. It needs ethtool.
   */
  public static void actAsNic(Site site) throws IOException {
    site.host().run("ethtool", "-K", "eth0", "gro", "on", "tx", "off");
  }

  @Override
  public void close() {
    lab.close();
  }
}
