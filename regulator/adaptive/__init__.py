"""Control from lab results alone, on a reactor whose kinetics nobody gave. See docs/methods/adaptive.md."""
