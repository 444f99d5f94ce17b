"""Column rules of timber and bamboo standards, one module each.

No standard's own text was available. A module's SOURCE says where its figures were read, and UNCONFIRMED
lists those for which no source was opened. INTERACTION_SOURCE and INTERACTION_UNCONFIRMED do the same for
its check of compression with bending.
"""
