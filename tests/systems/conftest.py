"""Its presence lets the tests of every plant import `one_of`."""
