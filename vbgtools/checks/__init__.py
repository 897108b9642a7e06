"""What a table and its residuals say about a fit, for every family.

Each check asks whether a fault would change what its owner reports. ``screening`` looks at the
table before any fit. ``aged_fish`` sets each fish beside others of its age, so that
``other_columns`` can name the columns that matter, by the tests in ``groupings`` and the curves in
``group_curves``. ``mislabelled`` finds mixed units and copied rows. ``residuals`` checks the fit.
"""
