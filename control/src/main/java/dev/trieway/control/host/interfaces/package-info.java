/** What Linux says of its interfaces: links, addresses, sysctls and stacked devices. */
@NullMarked
package dev.trieway.control.host.interfaces;

import org.jspecify.annotations.NullMarked;
