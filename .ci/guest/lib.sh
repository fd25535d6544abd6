# shellcheck shell=bash
# What the tests in the virtual machine are made of. Host N lives in the namespace hN, and has
# 198.18.N.2 and 2001:2:0:N::2. The router has the addresses that end in 1.

config=/etc/trieway/trieway.toml
# When the present test began
began=0

fail() {
  echo "FAILED: $*"
  trieway port show || true
  trieway stats || true
  journalctl -u trieway -n 30 -o cat --no-pager
  exit 1
}

# await COMMAND...: the command succeeds within a minute or so.
await() {
  local deadline=$((SECONDS + 90))
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "$*"
    sleep 1
  done
}

logged() {
  journalctl -u trieway -o cat --since "@$began" | grep -E "$1"
}

# join N INTERFACE: gives the router its addresses on host N's link.
join() {
  ip link set "$2" up
  ip address add "198.18.$1.1/24" dev "$2"
  ip address add "2001:2:0:$1::1/64" dev "$2" nodad
}

# host N INTERFACE [NAMESPACE]: makes host N from an interface, which may be in a namespace.
host() {
  ip netns add "h$1"
  ip ${3:+-n "$3"} link set "$2" netns "h$1"
  ip -n "h$1" -batch - <<END
link set lo up
link set $2 up
address add 198.18.$1.2/24 dev $2
address add 2001:2:0:$1::2/64 dev $2 nodad
route add 198.18.0.0/15 via 198.18.$1.1
route add 2001:2::/48 via 2001:2:0:$1::1
END
}

# configure: starts the router with the config on standard input, or has it reload.
configure() {
  {
    echo 'admin_socket = "/run/trieway/trieway.sock"'
    cat
    printf '[forwarding]\nworkers = 2\n%s\n' "${forwarding:-}"
  } >$config
  systemctl reload-or-restart trieway || fail "the config was refused"
}

# port NAME TYPE [LINE]...
port() {
  printf '[[port]]\nname = "%s"\ntype = "%s"\n' "$1" "$2"
  printf '%s\n' "${@:3}"
}

# ports TYPE NAME...
ports() {
  local name
  for name in "${@:2}"; do
    port "$name" "$1"
  done
}

reaches() {
  ip netns exec "h$1" ping -qnc1 -W2 "$2"
}

in_kernel() {
  trieway stats --json | jq .paths.kernel
}

# transfers FROM TO ADDRESS: a megabyte of TCP arrives.
transfers() {
  local server
  ip netns exec "h$2" timeout 120 iperf3 -s1 -B "$3" >/dev/null &
  server=$!
  await listens "$2"
  ip netns exec "h$1" timeout 100 iperf3 -c "$3" -P4 -n 1M -w 64K >/dev/null || fail "TCP to $3"
  wait "$server"
}

# carries FROM TO [kernel]: ping and TCP pass in both families, if asked mostly on the kernel path.
carries() {
  local to before deadline
  for to in "198.18.$2.2" "2001:2:0:$2::2"; do
    await reaches "$1" "$to"
    # After a start or a reload, Linux forwards until its routes and its firewall have been read.
    deadline=$((SECONDS + 90))
    while true; do
      [[ -z ${3:-} ]] || before=$(in_kernel)
      transfers "$1" "$2" "$to"
      # A megabyte is over 700 segments, of which the last may not have left.
      if [[ -z ${3:-} ]] || (($(in_kernel) - before > 500)); then break; fi
      ((SECONDS < deadline)) || fail "the kernel path to $to"
    done
  done
}

# refuses_martian FROM TO SOURCE: pings reach host TO, but not from this address of the router's.
refuses_martian() {
  local before
  before=$(pings_at "$2")
  ip -n "h$1" address add "$3/32" dev lo
  ip netns exec "h$1" ping -qnc3 -i0.2 -W1 -I "$3" "198.18.$2.2" >/dev/null || true
  ip -n "h$1" address delete "$3/32" dev lo
  reaches "$1" "198.18.$2.2" >/dev/null || fail "host $1 does not reach host $2"
  (($(pings_at "$2") == before + 1)) || fail "a packet from $3 has passed"
}

pings_at() {
  ip netns exec "h$1" nstat -asz IcmpInEchos | awk '/Icmp/ { print $2 }'
}

# keeps_flowing FROM ADDRESS TO: a TCP stream becomes a translated flow.
keeps_flowing() {
  local client server
  await reaches "$1" "$2"
  ip netns exec "h$3" timeout 300 iperf3 -s1 -B "$2" >/dev/null 2>&1 &
  server=$!
  await listens "$3"
  ip netns exec "h$1" timeout 300 iperf3 -c "$2" -t 280 -b 500K -l 1K >/dev/null 2>&1 &
  client=$!
  await is_taken
  [[ $(trieway flow show --json | jq -r '.[].translated') == *"${2%2}1"* ]] || fail "no translated flow"
  kill -0 "$client" || fail "the stream has ended"
  kill "$client"
  wait "$client" "$server" || true
}

# is_taken: the kernel path takes 95% of the next few seconds' packets. It leaves out those that come
# while the router stands aside, as it does whenever a command keeps the emulated processor from it.
is_taken() {
  local before after
  before=$(trieway stats --json)
  sleep 3
  after=$(trieway stats --json)
  jq -en --argjson a "$before" --argjson b "$after" '
    def offered: .received - .left_to_linux.not_current;
    ($b.paths.kernel - $a.paths.kernel) as $taken | $taken > 100 and $taken > 0.95 * (($b | offered) - ($a | offered))'
}

# flood: host 1 sends 64-byte frames of one flow to host 2 for five seconds. It prints the rate that arrives.
flood() {
  local count=/sys/class/net/eth3/statistics/rx_packets before line
  before=$(ip netns exec h2 cat $count)
  ip netns exec h1 sh -c 'echo rem_device_all >/proc/net/pktgen/kpktgend_0; echo add_device eth1 >/proc/net/pktgen/kpktgend_0'
  for line in 'count 2000000' 'pkt_size 60' 'clone_skb 1000' 'src_min 198.18.1.2' 'src_max 198.18.1.2' 'dst 198.18.2.2' \
    "dst_mac $(</sys/class/net/eth0/address)"; do
    ip netns exec h1 sh -c "echo '$line' >/proc/net/pktgen/eth1"
  done
  ip netns exec h1 timeout -s INT 5 sh -c 'echo start >/proc/net/pktgen/pgctrl' 2>/dev/null || true
  echo $((($(ip netns exec h2 cat $count) - before) / 5))
}

# spreads FROM TO CARD...: UDP flows from one host to another reach the switch by each of its cards.
spreads() {
  local card
  declare -A before
  for card in "${@:3}"; do
    before[$card]=$(received "$card")
  done
  ip netns exec "h$1" bash -c "for port in {2000..2199}; do echo >/dev/udp/198.18.$2.2/\$port; done"
  for card in "${@:3}"; do
    (($(received "$card") - before[$card] > 50)) || fail "few flows took $card"
  done
}

received() {
  ip -n switch -j -s link show "$1" | jq '.[0].stats64.rx.packets'
}

listens() {
  [[ $(ss -N "h$1" -Hltn) ]]
}

# loses_nothing FROM TO COMMAND...: no ping is lost, in either family, while the command runs.
loses_nothing() {
  local to pings=()
  for to in "198.18.$2.2" "2001:2:0:$2::2"; do
    await reaches "$1" "$to"
    ip netns exec "h$1" ping -n -i 0.5 -w 3000 "$to" >"/tmp/ping-$to" </dev/null &
    pings+=($!)
  done
  sleep 2
  "${@:3}" || fail "${*:3}"
  sleep 3
  kill -0 "${pings[@]}" || fail "a ping has ended early"
  for to in /tmp/ping-*; do
    # The answers are numbered from 1 without a gap, and go on to the end.
    await grown "$to" "$(wc -l <"$to")"
    awk -F'icmp_seq=' '/bytes from/ { n++; if ($2 + 0 > last) last = $2 + 0 }
      END { print "  " n " of " last " pings"; exit n != last }' "$to" || fail "pings lost in ${*:3}"
  done
  kill "${pings[@]}"
  rm /tmp/ping-*
}

grown() {
  (($(grep -c 'bytes from' "$1") > $2))
}

# state_is PORT FIELD VALUE
state_is() {
  [[ $(trieway port show --json | jq -r ".[] | select(.name == \"$1\") | .$2") == "$3" ]]
}
