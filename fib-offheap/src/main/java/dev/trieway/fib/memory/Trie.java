package dev.trieway.fib.memory;

import java.nio.ByteBuffer;

/**
 * All that a lookup needs to start. {@link TrieStore} replaces it before any memory is used again.
 *
 * @param block keeps the memory mapped
 * @param address that of the bytes, for machine code
 * @param root the root's word
 * @param scale a result takes 2^scale bytes
 */
public record Trie(ByteBuffer bytes, Block block, long address, int root, int scale) {}
