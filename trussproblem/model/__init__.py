"""Plain data: ground structures, materials, restraints, loads and solutions."""
