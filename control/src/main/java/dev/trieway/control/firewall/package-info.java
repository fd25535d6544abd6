/**
 * Turns Linux's firewall and routing rules into lines for the forwarder. A packet gets a verdict
 * only if it is certain. {@code Ruleset} reads the rules, {@code RuleReader} makes statements of
 * one, {@code ChainLayout} lays them out, and {@code FirewallCompiler} does so for each hook in its
 * turn.
 */
@NullMarked
package dev.trieway.control.firewall;

import org.jspecify.annotations.NullMarked;
