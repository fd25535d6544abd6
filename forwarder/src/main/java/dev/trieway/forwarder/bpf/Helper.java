package dev.trieway.forwarder.bpf;

import java.util.List;

/** The kernel's functions that our programs call. None is reserved for the GPL. */
public enum Helper {
  MAP_LOOKUP_ELEM(1),
  KTIME_GET_NS(5),
  GET_PRANDOM_U32(7),
  GET_SMP_PROCESSOR_ID(8),
  TAIL_CALL(12),
  REDIRECT(23),
  XDP_ADJUST_HEAD(44),
  REDIRECT_MAP(51),
  XDP_ADJUST_TAIL(65),
  JIFFIES64(118),
  RINGBUF_RESERVE(131),
  RINGBUF_SUBMIT(132),
  RINGBUF_QUERY(134),
  KTIME_GET_COARSE_NS(160),
  XDP_GET_BUFF_LEN(188),
  XDP_LOAD_BYTES(189),
  XDP_STORE_BYTES(190);

  final int number;

  Helper(int number) {
    this.number = number;
  }

  /** {@return its result} Each statement that uses the value makes the call. */
  public Value result(Value... arguments) {
    return new Expressions.Call(this, List.of(arguments));
  }
}
