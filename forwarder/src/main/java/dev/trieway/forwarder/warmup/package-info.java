/** Made-up traffic that gets the packet loop compiled before real traffic comes. */
@NullMarked
package dev.trieway.forwarder.warmup;

import org.jspecify.annotations.NullMarked;
