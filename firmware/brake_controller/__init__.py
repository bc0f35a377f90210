"""The brake controller. Only `drivers` touches hardware."""
