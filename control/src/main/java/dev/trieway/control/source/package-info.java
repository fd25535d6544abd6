/** Routes from routing daemons: through Linux's tables, and from FRR over FPM. */
@NullMarked
package dev.trieway.control.source;

import org.jspecify.annotations.NullMarked;
