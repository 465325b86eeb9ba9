from django.db import models


class Product(models.Model):
    name = models.CharField(max_length=40)
    price = models.IntegerField()
    version = models.IntegerField(default=1)


class Newsletter(models.Model):
    issue = models.IntegerField(unique=True)


class CouponGuess(models.Model):
    address = models.GenericIPAddressField()
    made = models.DateTimeField(auto_now_add=True)
