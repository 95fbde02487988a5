"""Model files. `layout` defines their keys, and `npz` and `mat` store those keys."""
